// Linear models of log counts with precision weights (Law et al. 2014). Logs are genes × samples. Fits are made in an
// orthonormal `basis` Q of the design, rank × samples, so the scale of the design's columns costs no digits.
import { cholesky, choleskySolve, solveLower } from "../linalg/cholesky";
import { project, subtractFit } from "../linalg/projection";
import { addScaled, dot, sum } from "../linalg/vector";
import { F64s } from "../span";
import { interpolate } from "../stats/lowess";

/** It may write one value past the end. */
function multiplyEach(x: F64s, y: F64s, length: i32, out: F64s): void {
  for (let i = 0; i < length; i += 2) out.setVector(i, f64x2.mul(x.vector(i), y.vector(i)));
}

/** Each gene's mean, and the square root of its residual deviation without weights. `scratch` holds nSamples + rank values. @kernel */
export function fitUnweighted(
  from: i32,
  to: i32,
  logs: F64s,
  basis: F64s,
  rank: i32,
  nSamples: i32,
  scratch: F64s,
  means: F64s,
  spreads: F64s,
): void {
  const residuals = scratch.from(rank);
  for (let gene = from; gene < to; gene++) {
    residuals.copyFrom(logs.from(gene * nSamples), nSamples);
    means[gene] = sum(residuals, nSamples) / f64(nSamples);
    project(basis, rank, nSamples, residuals, scratch);
    subtractFit(basis, rank, nSamples, scratch, residuals);
    spreads[gene] = Math.sqrt(Math.sqrt(dot(residuals, residuals, nSamples) / f64(nSamples - rank)));
  }
}

/** The weight of each value: the trend at its fitted log count, which is the fit less the sample's offset, to the power -4. @kernel */
export function precisionWeights(
  from: i32,
  to: i32,
  logs: F64s,
  basis: F64s,
  rank: i32,
  nSamples: i32,
  offsets: F64s,
  knots: F64s,
  heights: F64s,
  nKnots: i32,
  scratch: F64s,
  weights: F64s,
): void {
  for (let gene = from; gene < to; gene++) {
    const own = weights.from(gene * nSamples);
    project(basis, rank, nSamples, logs.from(gene * nSamples), scratch);
    own.copyFrom(offsets, nSamples);
    subtractFit(basis, rank, nSamples, scratch, own);
    for (let sample = 0; sample < nSamples; sample++) {
      const spread = interpolate(knots, heights, nKnots, -own[sample]);
      own[sample] = 1 / (spread * spread * spread * spread);
    }
  }
}

/**
 * Weighted least squares. Each of the `axes`, nAxes × rank, is a linear function a of the fit's coordinates. Writes
 * genes × axes `estimates` and `errors` √(a' (Q W Q')⁻¹ a), and each gene's residual variance.
 * `scratch` holds rank × (rank + 2) + 2 nSamples + 1 values.
 * @kernel
 */
export function fitWeighted(
  from: i32,
  to: i32,
  logs: F64s,
  weights: F64s,
  basis: F64s,
  rank: i32,
  nSamples: i32,
  axes: F64s,
  nAxes: i32,
  scratch: F64s,
  estimates: F64s,
  errors: F64s,
  variances: F64s,
): void {
  const lower = scratch;
  const coordinates = lower.from(rank * rank);
  const solved = coordinates.from(rank);
  const residuals = solved.from(rank);
  const weighted = residuals.from(nSamples);
  for (let gene = from; gene < to; gene++) {
    const own = weights.from(gene * nSamples);
    residuals.copyFrom(logs.from(gene * nSamples), nSamples);
    for (let k = 0; k < rank; k++) {
      multiplyEach(own, basis.from(k * nSamples), nSamples, weighted);
      project(basis, k + 1, nSamples, weighted, lower.from(k * rank));
      coordinates[k] = dot(weighted, residuals, nSamples);
    }
    // The eigenvalues of Q W Q' lie between the least and the largest weight, so this cannot fail.
    cholesky(lower, rank, rank);
    choleskySolve(lower, rank, rank, coordinates);
    subtractFit(basis, rank, nSamples, coordinates, residuals);
    multiplyEach(own, residuals, nSamples, weighted);
    variances[gene] = dot(weighted, residuals, nSamples) / f64(nSamples - rank);
    project(axes, nAxes, rank, coordinates, estimates.from(gene * nAxes));
    for (let axis = 0; axis < nAxes; axis++) {
      solved.copyFrom(axes.from(axis * rank), rank);
      solveLower(lower, rank, rank, solved);
      errors[gene * nAxes + axis] = Math.sqrt(dot(solved, solved, rank));
    }
  }
}

/**
 * The estimate and unscaled error of the sum of `multiples` of the axes. As in limma's contrasts.fit, the axes'
 * correlations are those of the unweighted fit, which are their cosines. `scratch` holds `rank` values.
 * @kernel
 */
export function sumAxes(
  from: i32,
  to: i32,
  axes: F64s,
  nAxes: i32,
  rank: i32,
  multiples: F64s,
  estimates: F64s,
  errors: F64s,
  scratch: F64s,
  effects: F64s,
  unscaled: F64s,
): void {
  for (let gene = from; gene < to; gene++) {
    scratch.clear(rank);
    for (let axis = 0; axis < nAxes; axis++) {
      if (multiples[axis] === 0) continue;
      const own = axes.from(axis * rank);
      addScaled(scratch, (multiples[axis] * errors[gene * nAxes + axis]) / Math.sqrt(dot(own, own, rank)), own, rank);
    }
    effects[gene] = dot(multiples, estimates.from(gene * nAxes), nAxes);
    unscaled[gene] = Math.sqrt(dot(scratch, scratch, rank));
  }
}
