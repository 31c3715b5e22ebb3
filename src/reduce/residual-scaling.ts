import { range } from "../data/arrays.ts";
import type { Matrix } from "../data/matrix.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { block, copyOf, type Dense, dense, transposed } from "../engine/numerics/dense.ts";
import { addProduct } from "../engine/numerics/product.ts";
import { aside } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";
import type { Design } from "../preprocess/covariates.ts";
import { openPearson, type ResidualRule, residualSums, zeroResiduals } from "../preprocess/sctransform/pearson.ts";
import { SCALING_BYTES, type ScaledMatrix } from "./scaling.ts";

/** The entries of S that every cell has, whatever its counts. */
export const NODES_PER_CELL = 4;

/** [I F'] A, for a matrix with a row for each gene and then each node. The result is the top of A itself. */
export async function foldRows(scope: Scope, matrix: Dense, zeros: Dense | undefined): Promise<Dense> {
  if (!zeros) return matrix;
  const [top, bottom] = [
    block(matrix, [0, zeros.columns], [0, matrix.columns]),
    block(matrix, [zeros.columns, matrix.rows], [0, matrix.columns]),
  ];
  await aside(scope, () => addProduct(scope, top, [transposed(zeros), bottom]));
  return top;
}

/** The genes' clipped Pearson residuals, less their regression on the design. They are not divided by anything. */
export async function scaleResiduals(
  scope: Scope,
  counts: Matrix,
  { design, nTerms }: Design,
  rule: ResidualRule,
): Promise<ScaledMatrix> {
  const { control } = scope;
  const { nCells, nGenes } = counts;
  const opened = await openPearson(scope, rule);
  const zeros = await zeroResiduals(scope, opened);
  const sums = await control.part(0, 0.5, () => residualSums(scope, counts, opened, zeros));

  const length = nGenes + opened.nNodes;
  const genePicks = new Int32Array(length).fill(-1);
  genePicks.set(counts.genePicks ?? range(0, nGenes));
  const matrix = counts.withView({ genePicks });
  const [scaling, cross, sizes] = [
    scope.zeros(Uint8Array, SCALING_BYTES),
    scope.f64(length * nTerms),
    scope.i32(nCells),
  ];
  const factors = scope.put(new Float64Array(length).fill(1));
  scope.call("openResidualScaling", { scaling, pearson: opened.pearson, nTerms, design, coefficients: cross, factors });
  const summed = { cross: scope.summed(cross), squares: scope.summed(scope.f64(1)) };
  await control.part(0.5, 1, () => forEachCellBlock(scope, matrix, "summarizeScaled", { ...summed, scaling, sizes }));

  const folded = await foldRows(scope, await copyOf(scope, dense(cross, length, nTerms)), zeros);
  const fits = scope.take(folded.values).subarray(0, nGenes * nTerms);
  const squares = sums.reduce((total, value, at) => total + (at % 2) * value, 0);
  return {
    matrix,
    nTerms,
    scaling,
    means: Float64Array.from({ length: nGenes }, (_, gene) => fits[gene * nTerms] / Math.sqrt(nCells)),
    deviations: new Float64Array(nGenes).fill(1),
    cross,
    sizes: scope.take(sizes),
    totalVariance: fits.reduce((left, fit) => left - fit * fit, squares) / (nCells - 1),
    zeros,
  };
}
