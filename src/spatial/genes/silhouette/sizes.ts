// How many spots are high in each gene, and which null each such set is compared with.
import { indicesWhere } from "../../../data/arrays.ts";
import type { Matrix } from "../../../data/matrix.ts";
import { forEachGeneBlock } from "../../../engine/gene-blocks.ts";
import { dense } from "../../../engine/numerics/dense.ts";
import { kMeansInScope } from "../../../engine/numerics/k-means.ts";
import type { Scope } from "../../../engine/scope.ts";
import { sortScratch } from "./scores.ts";

const CLASS_STARTS = 50;

/** The original takes whole percentiles, which makes 0.005 the same as 0.01. */
const percentileOf = (cutoff: number) => Math.min(99, Math.floor(100 * (1 - cutoff) + 1e-9));

/** Genes × cut-offs. A set of one spot or of all has no score, and gets 0. */
export async function highSetSizes(scope: Scope, matrix: Matrix, cutoffs: readonly number[]): Promise<Int32Array> {
  const sizes = scope.i32(matrix.nGenes * cutoffs.length);
  await forEachGeneBlock(scope, matrix, "highSetSizes", {
    ...sortScratch(scope, matrix.nCells),
    percentiles: scope.putAs(Int32Array, cutoffs.map(percentileOf)),
    nCutoffs: cutoffs.length,
    sizes,
  });
  return scope.take(sizes).map((size) => (size > 1 && size < matrix.nCells ? size : 0));
}

/** Replaces each size by the centre of its class, from k-means on the sizes at its cut-off. */
export async function classSizes(scope: Scope, sizes: Int32Array, nCutoffs: number, classes: number) {
  const centred = sizes.slice();
  for (let cutoff = 0; cutoff < nCutoffs; cutoff++) {
    const tests = indicesWhere(sizes.length, (test) => test % nCutoffs === cutoff && sizes[test] > 0);
    const own = Float64Array.from(tests, (test) => sizes[test]);
    if (new Set(own).size <= classes) continue;
    const settings = { k: classes, seed: 0, starts: CLASS_STARTS, maxIterations: 300 };
    const { labels, centers } = await kMeansInScope(scope, dense(scope.put(own), own.length, 1), settings);
    for (const [at, test] of tests.entries()) centred[test] = Math.floor(centers[labels[at]] + 1e-9);
  }
  return centred;
}
