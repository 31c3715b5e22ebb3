// Sums of genes over the cells of each group, in one pass over the matrix.
import { meanOf, membersOf, sumOf } from "../data/arrays.ts";
import type { Factor } from "../data/factor.ts";
import type { Matrix } from "../data/matrix.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import type { Scope } from "../engine/scope.ts";

/** Over n - 1, and so NaN for one value. */
export function variance(values: ArrayLike<number>): number {
  const mean = meanOf(values);
  return sumOf(Array.from(values, (value) => (value - mean) * (value - mean))) / (values.length - 1);
}

export function eachGroup<Result>(
  scope: Scope,
  matrix: Matrix,
  labels: Factor,
  work: (cells: Matrix) => Promise<Result>,
): Promise<Result[]> {
  return scope.control.each(membersOf(labels.codes, labels.levels.length), (cells) =>
    scope.temporary(() => work(matrix.selectCells(cells))),
  );
}

export async function geneMeans(scope: Scope, matrix: Matrix): Promise<Float64Array> {
  const sums = scope.f64(matrix.nGenes);
  await forEachCellBlock(scope, matrix, "sumMarkerValues", { sums: scope.summed(sums) });
  return scope.take(sums).map((sum) => sum / matrix.nCells);
}

/** For each gene. `linear` is the mean of expm1, and `share` that of cells above the least expression. */
export type MarkerMoments = Record<"mean" | "deviation" | "linear" | "share", Float64Array>;

/** The deviation is NaN for one cell. */
export async function markerMoments(scope: Scope, matrix: Matrix, minExpression: number): Promise<MarkerMoments> {
  const { nCells, nGenes } = matrix;
  const span = scope.f64(4 * nGenes);
  await forEachCellBlock(scope, matrix, "sumMarkerMoments", { minExpression, sums: scope.summed(span) });
  const sums = scope.take(span);
  const [mean, square, linear, share] = [0, 1, 2, 3].map((at) =>
    Float64Array.from({ length: nGenes }, (_, gene) => sums[4 * gene + at] / nCells),
  );
  const deviation = mean.map((own, gene) =>
    nCells > 1 ? Math.sqrt((Math.max(0, square[gene] - own * own) * nCells) / (nCells - 1)) : Number.NaN,
  );
  return { mean, deviation, linear, share };
}

/** From 0 to 1, and 0 where all are the same or a value is missing. */
export function minMaxScaled(values: readonly number[]): number[] {
  const known = values.filter((value) => !Number.isNaN(value));
  const [low, high] = [
    known.reduce((a, b) => Math.min(a, b), Infinity),
    known.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
  return values.map((value) => (value - low) / (high - low) || 0);
}
