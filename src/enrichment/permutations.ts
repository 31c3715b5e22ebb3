// fgsea's simple method: p-values and normalised scores from random gene sets.
import { indicesWhere } from "../data/arrays.ts";
import { stream } from "../engine/random.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import { type GseaSettings, permutationsOf, SCORE_TYPES } from "./options.ts";
import type { Scored } from "./scores.ts";

/** A few milliseconds, in members moved or visited. */
const WORK_PER_CHUNK = 1e7;
/** `SizeTally.Count` in assembly/enrichment/permutations.ts. */
const TALLIES_PER_SIZE = 4;
/** The multilevel method divides by the share of random scores with a set's sign, so it needs this many of them. */
const MIN_ON_SIDE = 10;

export type Estimates = Record<"nes" | "pval" | "log2err" | "nMoreExtreme" | "sideShares", Span<Float64Array>>;

/** `setSizes` ascend. */
export async function permute(
  scope: Scope,
  { weights, scores }: Scored,
  setSizes: Int32Array,
  settings: GseaSettings,
): Promise<Estimates> {
  const nSets = setSizes.length;
  const firsts = indicesWhere(nSets + 1, (set) => setSizes[set] !== setSizes[set - 1]);
  const sizes = firsts.slice(0, -1).map((set) => setSizes[set]);
  const largest = setSizes[nSets - 1];
  const permutations = permutationsOf(settings);
  const shared = {
    scores,
    nSizes: sizes.length,
    firstSets: scope.put(firsts),
    scoreType: SCORE_TYPES.indexOf(settings.scoreType),
  };

  const perThread = scope.perThread(Float64Array, 2 * nSets + TALLIES_PER_SIZE * sizes.length);
  const work = largest * (largest / 4 + 100) + sizes.reduce((total, size) => total + size, 4 * nSets);
  await scope.parallel(
    "tallyPermutations",
    { count: permutations, chunkSize: Math.ceil(WORK_PER_CHUNK / work) },
    {
      ...{ ...shared, weights, nGenes: weights.length, sizes: scope.put(sizes), tallies: perThread },
      stream: stream(settings.seed, "gsea permutations"),
      scratch: scope.perThread(Float64Array, 3 * (largest + 2)),
    },
  );
  // The tallies are whole numbers, whose sum is exact in any order.
  const [tallies, ...rest] = perThread.copies;
  for (const x of rest) scope.call("addScaled", { y: tallies, factor: 1, x, length: x.length });

  const [nes, pval, log2err, nMoreExtreme, sideShares] = Array.from({ length: 5 }, () => scope.f64(nSets));
  const estimates = { nes, pval, log2err, nMoreExtreme, sideShares };
  scope.call("permutationPValues", {
    ...{ ...shared, ...estimates, tallies, permutations },
    minOnSide: settings.method === "multilevel" ? MIN_ON_SIDE : 1,
    sampleSize: settings.sampleSize,
  });
  return estimates;
}
