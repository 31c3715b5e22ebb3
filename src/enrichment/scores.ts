// The observed enrichment scores of one ranking's sets.
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import { SCORE_TYPES, type ScoreSettings } from "./options.ts";

/** More than `Walk` in assembly/enrichment/score.ts takes. */
const WALK_BYTES = 64;

export interface Scored {
  weights: Span<Int32Array>;
  scores: Span<Float64Array>;
  /** How many of a set's first members make its leading edge, or if negative, how many of its last. */
  edges: Span<Int32Array>;
}

/** `sets` have ascending positions, at least one each and not all. */
export async function scoreSets(
  scope: Scope,
  ranked: Float64Array,
  sets: readonly Int32Array[],
  { exponent, scoreType }: ScoreSettings,
): Promise<Scored> {
  const nGenes = ranked.length;
  const weights = scope.reserve(Int32Array, nGenes);
  scope.call("rankWeights", { scores: scope.put(ranked), nGenes, exponent, weights });

  const offsets = new Int32Array(sets.length + 1);
  for (const [at, set] of sets.entries()) offsets[at + 1] = offsets[at] + set.length;
  const members = scope.reserve(Int32Array, offsets[sets.length]);
  for (const [at, set] of sets.entries()) members.view().set(set, offsets[at]);
  const scored = { weights, scores: scope.f64(sets.length), edges: scope.i32(sets.length) };
  await scope.parallel(
    "enrichmentScores",
    { count: sets.length, chunkSize: 2048 },
    {
      ...{ ...scored, members, nGenes, offsets: scope.put(offsets) },
      scoreType: SCORE_TYPES.indexOf(scoreType),
      scratch: scope.perThread(Uint8Array, WALK_BYTES),
    },
  );
  return scored;
}

/** Positions, from the end of the ranking inwards. */
export function leadingEdge(members: Int32Array, edge: number): Int32Array {
  return edge >= 0 ? members.slice(0, edge) : members.slice(edge).reverse();
}
