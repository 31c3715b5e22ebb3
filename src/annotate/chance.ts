// How high the best of a list's types scores by chance. That depends on the number and lengths of the types, and on the
// long tail of a group's effects, which no normal curve fits.
import { stream } from "../engine/random.ts";
import type { Scope } from "../engine/scope.ts";
import { enrichmentWeights } from "./enrichment.ts";
import type { MatchedType } from "./match.ts";

const DRAWS = 999;

function byLengthAndValues(a: readonly number[], b: readonly number[]): number {
  const at = a.findIndex((value, place) => value !== b[place]);
  return a.length - b.length || (at < 0 ? 0 : a[at] - b[at]);
}

/** Gives a score's p-value in a group: the share of lists of random genes, shaped like `types`, whose best type reaches it. */
export async function chanceOfScores(
  scope: Scope,
  effects: readonly Float64Array[],
  types: readonly MatchedType[],
): Promise<(group: number, score: number) => number> {
  const [nGroups, nGenes] = [effects.length, effects[0].length];
  // Effects and weights are sorted, so that no draw depends on the order of the genes or of the list.
  const table = scope.f64(nGenes * nGroups);
  for (const [group, own] of effects.entries()) {
    const [sorted, cells] = [own.toSorted(), table.view()];
    for (let gene = 0; gene < nGenes; gene++) cells[gene * nGroups + group] = sorted[gene];
    await scope.pause();
  }
  const weights = types
    .map((type) => enrichmentWeights({ reports: type.reports.toSorted((a, b) => a - b) }).weights)
    .sort(byLengthAndValues);
  const starts = new Int32Array(types.length + 1);
  for (const [type, own] of weights.entries()) starts[type + 1] = starts[type] + own.length;

  const best = scope.f64(DRAWS * nGroups);
  await scope.parallel(
    "bestRandomTypeScores",
    { count: DRAWS, chunkSize: Math.ceil(2e6 / (nGroups * starts[types.length])) },
    {
      stream: stream(0, "annotate.chance"),
      effects: table,
      nGenes,
      nGroups,
      starts: scope.put(starts),
      weights: scope.putAs(Float64Array, weights.flat()),
      nTypes: types.length,
      scores: scope.perThread(Float64Array, nGroups),
      best,
    },
  );
  const drawn = scope.take(best);
  return (group, score) => {
    let reached = 1;
    for (let draw = 0; draw < DRAWS; draw++) if (drawn[draw * nGroups + group] >= score) reached++;
    return reached / (DRAWS + 1);
  };
}
