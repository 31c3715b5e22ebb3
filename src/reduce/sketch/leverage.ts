// Exact leverage scores of a matrix that is neither centred nor scaled. assembly/sketch/leverage.ts has the formula.
import { CytosolError } from "../../data/errors.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { cholesky, choleskyInverse } from "../../engine/numerics/cholesky.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import { largestEigenpairs } from "../../engine/numerics/lanczos.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { buildGram, forEachBatch, gramOperator, MAX_GRAM_GENES } from "../gram.ts";
import { projectOnto } from "../project.ts";
import { SCALING_BYTES, type ScaledMatrix } from "../scaling.ts";

/** Keeps the pivot of a dependent gene positive, so that one factorisation finds them all. */
const RIDGE = 1e-11;
/** A gene depends on the earlier ones when they leave less than this share of its sum of squares. */
const DEPENDENT = 1e-8;
/** An eigenvalue below this share of the largest is rounding. */
const NEGLIGIBLE = 1e-10;

/** The matrix as it is, in the form that PCA's kernels take. */
async function unscaled(scope: Scope, matrix: Matrix): Promise<ScaledMatrix> {
  const { nCells, nGenes } = matrix;
  const [means, deviations] = [new Float64Array(nGenes), new Float64Array(nGenes).fill(1)];
  const [scaling, empty, sizes] = [scope.zeros(Uint8Array, SCALING_BYTES), scope.f64(1), scope.i32(nCells)];
  const noTerms = { nTerms: 0, design: empty, coefficients: empty, ranges: empty };
  const identity = { shifts: scope.put(means), factors: scope.put(deviations), clip: Infinity };
  scope.call("openScaling", { ...noTerms, ...identity, scaling, nGenes });
  const squares = scope.summed(scope.f64(1));
  await forEachCellBlock(scope, matrix, "summarizeScaled", { scaling, cross: empty, squares, sizes });
  return {
    matrix,
    nTerms: 0,
    scaling,
    means,
    deviations,
    cross: empty,
    sizes: scope.take(sizes),
    totalVariance: Number.NaN,
  };
}

/** A generalised inverse of A'A. Genes that are absent, or that others explain whole, change no leverage and get zeros. */
async function invertGram(scope: Scope, upper: Span<Float64Array>, size: number): Promise<Dense> {
  const squares = Float64Array.from({ length: size }, (_, gene) => upper.view()[gene * size - (gene * (gene - 1)) / 2]);
  const kept = scope.put(Uint8Array.from(squares, (sum) => Number(sum > 0)));
  const lower = dense(scope.f64(size * size), size, size);
  for (let isSettled = false; !isSettled; ) {
    const { failedAt } = await aside(scope, async () => {
      await scope.parallel("gramOfKeptGenes", rangeOf(size, 8 * size), {
        upper,
        size,
        kept,
        ridge: RIDGE,
        out: lower.values,
      });
      return cholesky(scope, lower);
    });
    const [factor, flags] = [lower.values.view(), kept.view()];
    isSettled = true;
    for (let gene = 0; gene <= (failedAt ?? size - 1); gene++) {
      const pivot = gene === failedAt ? 0 : factor[gene * (size + 1)];
      if (!flags[gene] || pivot * pivot > DEPENDENT * squares[gene]) continue;
      flags[gene] = 0;
      isSettled = false;
    }
  }
  const inverse = await choleskyInverse(scope, lower);
  for (const [gene, isKept] of kept.view().entries()) if (!isKept) inverse.values.view()[gene * (size + 1)] = 0;
  return inverse;
}

async function ofFullRank(scope: Scope, sparse: ScaledMatrix, out: Span<Float64Array>): Promise<void> {
  const { control } = scope;
  const upper = await control.part(0, 0.4, () => buildGram(scope, sparse));
  const { values: inverse } = await control.part(0.4, 0.65, () => invertGram(scope, upper, sparse.matrix.nGenes));
  await control.part(0.65, 1, () =>
    forEachBatch(scope, sparse, async (batch, rows) => {
      const { offsets, values, firstCell } = batch;
      const terms = scope.reserve(Float64Array, values.length);
      await scope.parallel("leverageTerms", rows, { ...batch, inverse, terms });
      scope.call("sumLeverageTerms", { nCells: offsets.length - 1, offsets, terms, out: out.slice(firstCell) });
    }),
  );
}

async function ofLeadingVectors(scope: Scope, sparse: ScaledMatrix, rank: number, out: Span<Float64Array>) {
  const { control } = scope;
  const { nCells, nGenes } = sparse.matrix;
  const gram = await control.part(0, 0.5, () => gramOperator(scope, sparse, nGenes <= MAX_GRAM_GENES));
  const { values, vectors: right } = await control.part(0.5, 0.85, () => largestEigenpairs(scope, gram, rank));
  for (const [at, value] of values.entries()) {
    const factor = value > NEGLIGIBLE * values[0] ? 1 / Math.sqrt(value) : 0;
    scope.call("scale", { x: right.slice(at * nGenes), factor, length: nGenes });
  }
  const vectors = scope.reserve(Float32Array, nCells * rank);
  await control.part(0.85, 1, () => projectOnto(scope, sparse, right, vectors));
  await aside(scope, () => scope.parallel("leverageOfVectors", rangeOf(nCells, rank), { vectors, rank, out }));
}

/** Each cell's sum of squares in the first `rank` left singular vectors, or in all. The scores add up to the rank. */
export function leverageOf(scope: Scope, matrix: Matrix, rank: number | "full"): Promise<Float64Array> {
  const { control } = scope;
  const isFull = rank === "full" || rank >= matrix.nGenes;
  if (isFull && matrix.nGenes > MAX_GRAM_GENES) {
    throw new CytosolError(
      "BAD_OPTION",
      `${control.step}: leverage of full rank takes at most ${MAX_GRAM_GENES} genes, but there are ${matrix.nGenes}. Choose fewer, or set rank to 50.`,
    );
  }
  return scope.temporary(async () => {
    const out = scope.f64(matrix.nCells);
    const sparse = await control.part(0, 0.1, () => unscaled(scope, matrix));
    await control.part(0.1, 1, () =>
      isFull ? ofFullRank(scope, sparse, out) : ofLeadingVectors(scope, sparse, rank, out),
    );
    return scope.take(out);
  });
}
