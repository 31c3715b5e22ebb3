// The features of decision trees, prepared once for any number of models.
import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";
import type { Dense } from "./dense.ts";
import { sortScratchBytes } from "./sort.ts";
import { aside, rangeOf } from "./steps.ts";

/** Repeated in assembly/learn/features.ts. */
const BINS = 64;
/** A histogram's places are numbered in 16 bits. */
const MAX_BINNED_FEATURES = 2 ** 16 / BINS;

interface Features {
  /** Rows × features. */
  points: Span<Float32Array>;
  nRows: number;
  nFeatures: number;
}

export interface SortedFeatures extends Features {
  sorted: Span<Float32Array>;
  orders: Span<Int32Array>;
}

export interface BinnedFeatures extends Features {
  cuts: Span<Float32Array>;
  slots: Span<Uint16Array>;
}

/** For exact splits, halfway between adjacent values. `matrix` has finite values, and is stored by rows. */
export async function sortFeatures(scope: Scope, matrix: Dense<Float32Array>): Promise<SortedFeatures> {
  const { values: points, rows: nRows, columns: nFeatures } = matrix;
  const sorted = scope.reserve(Float32Array, nRows * nFeatures);
  const features = { points, nRows, nFeatures, sorted, orders: scope.reserve(Int32Array, sorted.length) };
  await scope.temporary(() => {
    const scratch = scope.perThread(Uint8Array, sortScratchBytes(nRows));
    return aside(scope, () =>
      scope.parallel("sortTreeFeatures", rangeOf(nFeatures, 20 * nRows), { ...features, scratch }),
    );
  });
  return features;
}

/** For splits between 64 bins of about equal numbers of rows: far cheaper for deep trees and many rows. */
export async function binFeatures(scope: Scope, matrix: Dense<Float32Array>): Promise<BinnedFeatures> {
  const { values: points, rows: nRows, columns: nFeatures } = matrix;
  if (nFeatures > MAX_BINNED_FEATURES) throw new RangeError(`cannot bin ${nFeatures} features`);
  const slots = scope.reserve(Uint16Array, nRows * nFeatures);
  const features = { points, nRows, nFeatures, slots, cuts: scope.f32(nFeatures * BINS) };
  await scope.temporary(() =>
    aside(scope, async () => {
      const { sorted } = await sortFeatures(scope, matrix);
      await scope.parallel("cutTreeFeatures", rangeOf(nFeatures, 4 * nRows), { ...features, sorted });
      await scope.parallel("binTreeFeatures", rangeOf(nRows, 12 * nFeatures), features);
    }),
  );
  return features;
}
