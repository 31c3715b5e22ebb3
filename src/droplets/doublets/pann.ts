import type { Embedding } from "../../data/embedding.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";

/** Repeated in assembly/doublets/pann.ts. */
const BLOCK = 16;

/**
 * pKs × real cells: the share of artificial points among a cell's round(pK × points) nearest, and at least one. The
 * real cells come first in `merged`, and the pKs ascend.
 */
export async function pann(
  scope: Scope,
  merged: Embedding,
  nReal: number,
  pKs: readonly number[],
): Promise<Span<Float64Array>> {
  const { length: count, dims } = merged;
  const nBlocks = Math.ceil(count / BLOCK);
  const sizes = pKs.map((pK) => Math.min(count - 1, Math.max(1, Math.round(pK * count))));
  const args = {
    count,
    dims,
    nReal,
    nSizes: sizes.length,
    sizes: scope.putAs(Int32Array, sizes),
    points: scope.putAs(Float32Array, merged.values),
    blocks: scope.f32(nBlocks * BLOCK * dims),
    scratch: scope.perThread(Int32Array, scope.call("pannScratchWords", { count })),
    shares: scope.f64(sizes.length * nReal),
  };
  await aside(scope, () => scope.parallel("blockPoints", rangeOf(nBlocks, BLOCK * dims), args));
  await scope.parallel("shareArtificialNeighbors", rangeOf(nReal, (count * dims) / 4), args);
  return args.shares;
}

/** DoubletFinder's bimodality coefficient of each set of `count` values. */
export async function bimodality(scope: Scope, values: Span<Float64Array>, count: number): Promise<Float64Array> {
  const out = scope.f64(values.length / count);
  const scratch = scope.perThread(Float64Array, scope.call("bimodalityScratchWords", { count }));
  await aside(scope, () =>
    scope.parallel("densityBimodality", { count: out.length, chunkSize: 4 }, { values, count, scratch, out }),
  );
  return scope.take(out);
}
