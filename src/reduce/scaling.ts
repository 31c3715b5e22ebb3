import type { Matrix } from "../data/matrix.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import type { Dense } from "../engine/numerics/dense.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import type { Design } from "../preprocess/covariates.ts";
import { geneMoments } from "../preprocess/gene-moments.ts";

/** A matrix that is scaled as it streams. assembly/embed/scaling.ts explains how, and names S, Q and B. */
export interface ScaledMatrix {
  matrix: Matrix;
  nTerms: number;
  /** For the kernels' `scaling` parameter. */
  scaling: Span<Uint8Array>;
  means: Float64Array;
  /** After regression, or 1 without scaling. 0 for a gene that is constant, or that the covariates explain whole. */
  deviations: Float64Array;
  /** S' Q, genes × terms. */
  cross: Span<Float64Array>;
  /** Each cell's number of entries in S. */
  sizes: Int32Array;
  /** The sum of the scaled genes' variances. */
  totalVariance: number;
  /** For residuals, F (nodes × genes). `matrix`, S and B then have a column for each node after those of the genes. */
  zeros?: Dense;
}

/** What regression leaves of a gene's variance is rounding when it is less than this share. */
const EXPLAINED_WHOLE = 1e-12;
export const SCALING_BYTES = 64;

async function fitGenes(scope: Scope, matrix: Matrix, { design, nTerms }: Design, isScaled: boolean) {
  const { control } = scope;
  const { nCells, nGenes } = matrix;
  const moments = await control.part(0, nTerms > 1 ? 0.5 : 1, () => geneMoments(scope, matrix));
  const [means, variances, detected] = [moments.means, moments.variances, moments.detected].map((span) =>
    scope.take(span),
  );
  const shift = means.map((mean, gene) => (detected[gene] === nCells ? mean : 0));
  const shifts = scope.put(shift);
  const coefficients = scope.f64(nGenes * nTerms);
  if (nTerms > 1) {
    await control.part(0.5, 1, () =>
      forEachCellBlock(scope, matrix, "projectOnDesign", { shifts, design, nTerms, sums: scope.summed(coefficients) }),
    );
  }

  const all = coefficients.view();
  const deviations = variances.map((variance, gene) => {
    const own = all.subarray(gene * nTerms, (gene + 1) * nTerms);
    own[0] = (means[gene] - shift[gene]) * Math.sqrt(nCells);
    const left = variance - own.subarray(1).reduce((total, value) => total + value * value, 0) / (nCells - 1);
    const deviation = left > EXPLAINED_WHOLE * variance && variance > 0 ? (isScaled ? Math.sqrt(left) : 1) : 0;
    own.set(own.map((value) => (deviation > 0 ? value / deviation : 0)));
    return deviation;
  });
  const factors = scope.put(deviations.map((deviation) => (deviation > 0 ? 1 / deviation : 0)));
  return { means, deviations, shifts, coefficients, factors };
}

/** Regresses each gene on the design, divides what is left by its deviation if `isScaled`, and caps it at `clip`. Nothing dense is made. */
export async function scaleMatrix(
  scope: Scope,
  matrix: Matrix,
  design: Design,
  clip: number,
  isScaled = true,
): Promise<ScaledMatrix> {
  const { nCells, nGenes } = matrix;
  const { nTerms } = design;
  const { means, deviations, ...fit } = await scope.control.part(0, 0.5, () =>
    fitGenes(scope, matrix, design, isScaled),
  );
  const scaling = scope.zeros(Uint8Array, SCALING_BYTES);
  scope.call("openScaling", { ...design, ...fit, scaling, clip, nGenes, ranges: scope.f64(2 * nTerms) });

  const [cross, squares, sizes] = [scope.f64(nGenes * nTerms), scope.f64(1), scope.i32(nCells)];
  const sums = { cross: scope.summed(cross), squares: scope.summed(squares) };
  await scope.control.part(0.5, 1, () =>
    forEachCellBlock(scope, matrix, "summarizeScaled", { ...sums, scaling, sizes }),
  );

  // |Z|² = |S|² - 2 C·B + |B|², less the means that clipping has brought back.
  const [b, c] = [fit.coefficients.view(), cross.view()];
  const spread = b.reduce((total, value, at) => {
    const moved = at % nTerms === 0 ? c[at] - value : 0;
    return total + value * (value - 2 * c[at]) - moved * moved;
  }, squares.view()[0]);
  return {
    matrix,
    nTerms,
    scaling,
    means,
    deviations,
    cross,
    sizes: scope.take(sizes),
    totalVariance: spread / (nCells - 1),
  };
}
