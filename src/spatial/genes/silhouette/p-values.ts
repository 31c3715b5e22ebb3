// From scores to p-values. assembly/spatial/silhouette/p-values.ts has the formulas.
import { indicesWhere, membersOf } from "../../../data/arrays.ts";
import { logTail } from "../../../engine/numerics/distributions.ts";
import { mapF64 } from "../../../engine/numerics/elementwise.ts";
import { aside, rangeOf } from "../../../engine/numerics/steps.ts";
import type { Scope } from "../../../engine/scope.ts";
import type { Span } from "../../../engine/workspace.ts";
import { type Scores, type Study, sortScratch } from "./scores.ts";

/** Tests are laid out as genes × widths × cut-offs. */
export interface Tested {
  scores: Float32Array;
  singleP: Float64Array;
  chiSquare: Float64Array;
  fisherP: Float64Array;
  pval: Float64Array;
}

/** ln p of each score under the null that `rows` names, or 0 for none. The nulls are left as their own ln p. */
export async function singleLogP(
  scope: Scope,
  scores: Float32Array,
  rows: Int32Array,
  nulls: Float32Array,
  count: number,
) {
  const nNulls = nulls.length / count;
  const made = indicesWhere(rows.length, (test) => rows[test] >= 0);
  const [starts, tests] = [new Int32Array(nNulls + 1), new Int32Array(made.length)];
  for (const [row, own] of membersOf(rows, nNulls, made).entries()) {
    tests.set(own, starts[row]);
    starts[row + 1] = starts[row] + own.length;
  }
  const out = { nulls: scope.put(nulls), logP: scope.f64(rows.length), fits: scope.f64(2 * nNulls) };
  await scope.parallel("silhouetteLogP", rangeOf(nNulls, 40 * count), {
    ...out,
    ...sortScratch(scope, count),
    count,
    starts: scope.put(starts),
    tests: scope.put(tests),
    scores: scope.put(scores),
    memory: scope.perThread(Uint8Array, 64 + 8 * count),
  });
  return out;
}

/** -Σ ln p of each gene. */
function sumByGene(logP: Span<Float64Array>, nTests: number): Float64Array {
  const [values, sums] = [logP.view(), new Float64Array(logP.length / nTests)];
  for (let test = 0; test < values.length; test++) sums[Math.floor(test / nTests)] -= values[test];
  return sums;
}

/** `sizes` are the genes' own, and `classes` those of the nulls that the original's columns use, if they differ. */
export async function testScores(
  scope: Scope,
  { genes, nulls }: Scores,
  { widths, nCutoffs, nullSizes }: Study,
  { sizes, classes, permutations: count }: { sizes: Int32Array; classes?: Int32Array; permutations: number },
): Promise<Tested> {
  const { control } = scope;
  const [nGenes, nTests] = [sizes.length / nCutoffs, widths.length * nCutoffs];
  const widthOf = (test: number) => Math.floor((test % nTests) / nCutoffs);
  const setOf = (test: number) => Math.floor(test / nTests) * nCutoffs + (test % nCutoffs);
  const scores = new Float32Array(nGenes * nTests).map((_, test) => genes[widthOf(test) * sizes.length + setOf(test)]);
  const slots = new Map(Array.from(nullSizes, (size, slot) => [size, slot]));
  const rowsOf = (compared: Int32Array) =>
    new Int32Array(scores.length).map((_, test) => {
      const slot = slots.get(compared[setOf(test)]);
      return slot === undefined ? -1 : widthOf(test) * nullSizes.length + slot;
    });

  const rows = rowsOf(sizes);
  const own = await control.part(0, 0.5, () => singleLogP(scope, scores, rows, nulls, count));
  const pval = scope.f64(nGenes);
  await control.part(0.5, 1, () =>
    scope.parallel("combinedPermutationP", rangeOf(nGenes, nTests * count), {
      nulls: own.nulls,
      count,
      rows: scope.put(rows),
      nTests,
      statistics: scope.put(sumByGene(own.logP, nTests)),
      sums: scope.perThread(Float64Array, count + 2),
      pval,
    }),
  );

  return aside(scope, async () => {
    const { logP } = classes ? await singleLogP(scope, scores, rowsOf(classes), nulls, count) : own;
    const df = new Float64Array(nGenes);
    for (const [test, row] of rows.entries()) if (row >= 0) df[Math.floor(test / nTests)] += 2;
    const ifTested = (value: number, gene: number) => (df[gene] > 0 ? value : Number.NaN);
    const chiSquare = sumByGene(logP, nTests).map((sum, gene) => ifTested(2 * sum, gene));
    const fisher = await logTail(scope, { family: "chiSquare", df: scope.put(df) }, scope.put(chiSquare), "upper");
    return {
      scores,
      singleP: scope.take(await mapF64(scope, "exp", logP)).map((p, test) => (rows[test] < 0 ? Number.NaN : p)),
      chiSquare,
      fisherP: scope.take(await mapF64(scope, "exp", fisher)).map(ifTested),
      pval: scope.take(pval).map(ifTested),
    };
  });
}
