// Arithmetic on one tag's counts.

import { meanOf } from "../../data/arrays.ts";
import { sortedValues } from "../../data/order-statistics.ts";
import { dense } from "../../engine/numerics/dense.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { kMeansInScope } from "../../engine/numerics/k-means.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";

export const isConstant = (values: Float64Array) => values.every((value) => value === values[0]);

/** Each cell's sum over the tags. */
export function cellSums(rows: readonly Float64Array[]): Float64Array {
  const sums = new Float64Array(rows[0].length);
  for (const row of rows) for (let cell = 0; cell < sums.length; cell++) sums[cell] += row[cell];
  return sums;
}

/** ln(value + offset) / unit, where `Math.LN2` as the unit gives the logarithm to base 2. */
export function logOf(scope: Scope, values: Float64Array, offset = 0, unit = 1): Promise<Float64Array> {
  return scope.temporary(async () => {
    const shifted = scope.put(values.map((value) => value + offset));
    return scope.take(await aside(scope, () => mapF64(scope, "log", shifted))).map((log) => log / unit);
  });
}

/** Seurat's centred log ratio: ln(1 + count / exp(mean of ln(1 + count))). */
export async function centeredLogRatio(scope: Scope, counts: Float64Array): Promise<Float64Array> {
  const typical = scope.call("raise", { base: Math.E, exponent: meanOf(await logOf(scope, counts, 1)) });
  return logOf(
    scope,
    counts.map((count) => count / typical),
    1,
  );
}

/** The distinct counts in ascending order, how often each occurs, and each cell's place among them. */
export function tabulate(counts: Float64Array): { levels: Float64Array; frequencies: Float64Array; level: Int32Array } {
  const levels = sortedValues([...new Set(counts)]);
  const places = new Map(Array.from(levels, (count, at) => [count, at]));
  const [frequencies, level] = [new Float64Array(levels.length), new Int32Array(counts.length)];
  for (let cell = 0; cell < counts.length; cell++) {
    level[cell] = places.get(counts[cell]) as number;
    frequencies[level[cell]]++;
  }
  return { levels, frequencies, level };
}

/** 1 for the values in the upper of two k-means clusters, and 0 for the rest. They must not all be the same. */
export function twoMeans(scope: Scope, values: Float64Array, seed: number, starts = 1): Promise<Int32Array> {
  return scope.temporary(async () => {
    const points = dense(scope.put(values), values.length, 1);
    const { labels, centers } = await aside(scope, () =>
      kMeansInScope(scope, points, { k: 2, seed, starts, maxIterations: 300 }),
    );
    return centers[0] < centers[1] ? labels : labels.map((label) => 1 - label);
  });
}
