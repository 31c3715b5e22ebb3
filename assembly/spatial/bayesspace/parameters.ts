// The Gibbs draws of every μ and Λ, from the domains' moments, in 64 bits.
import { cholesky, solveLower, solveLowerTransposed } from "../../linalg/cholesky";
import { addScaled, dot } from "../../linalg/vector";
import { Random } from "../../math/random";
import { F64s } from "../../span";
import { drawGamma } from "../../stats/samplers";
import { Chain, SIZE, SUMS, WEIGHT } from "./chain";

const LOG_TWO_PI = 1.8378770664093453;

/** Factors a matrix that is positive definite but for rounding, which a little more on the diagonal outweighs. */
function factor(matrix: F64s, dims: i32, lower: F64s): void {
  for (let lift = 1e-7; lift < 1e3; lift *= 10) {
    lower.copyFrom(matrix, dims * dims);
    if (cholesky(lower, dims, dims) < 0) return;
    for (let dim = 0; dim < dims; dim++) matrix[dim * dims + dim] += lift * abs(matrix[dim * dims + dim]) + lift;
  }
}

/** μ ~ N(P⁻¹ (Λ0 μ0 + Λ Σ w y), P⁻¹) with P = Λ0 + Λ Σ w. The domain's Σ w r r' moves to the new μ. */
function drawMean(chain: Chain, domain: i32, work: F64s): void {
  const dims = chain.dims;
  const moments = chain.moments.from(domain * chain.momentsSize);
  // Rounding leaves a trace of the points that have left.
  if (moments[SIZE] === 0) moments.clear(chain.momentsSize);
  const weight = moments[WEIGHT];
  const sums = moments.from(SUMS);
  const precision = chain.precisionOf(domain);
  const center = chain.centers.from(domain * chain.stride);
  const mean = chain.means.from(domain * dims);
  const lower = work.from(dims * dims);
  const vector = lower.from(dims * dims);

  for (let dim = 0; dim < dims; dim++) vector[dim] = sums[dim] + weight * center[dim];
  for (let row = 0; row < dims; row++)
    mean[row] =
      dot(chain.priorPrecision.from(row * dims), chain.priorMean, dims) + dot(precision.from(row * dims), vector, dims);
  work.copyFrom(chain.priorPrecision, dims * dims);
  addScaled(work, weight, precision, dims * dims);
  factor(work, dims, lower);
  solveLower(lower, dims, dims, mean);
  for (let dim = 0; dim < dims; dim++) mean[dim] += Random.normal();
  solveLowerTransposed(lower, dims, dims, mean);

  for (let row = 0; row < dims; row++) {
    vector[row] = f64(f32(mean[row])) - center[row];
    center[row] = f32(mean[row]);
    const scatter = sums.from(dims * (row + 1));
    addScaled(scatter, weight * vector[row] - sums[row], vector, row + 1);
    addScaled(scatter, -vector[row], sums, row + 1);
  }
}

/** Adds `share` of every domain's Σ w r r' to `scale`. */
function addScatters(chain: Chain, share: f64, scale: F64s): void {
  for (let domain = 0; domain < chain.domains; domain++)
    addScaled(
      scale,
      share,
      chain.moments.from(domain * chain.momentsSize + SUMS + chain.dims),
      chain.dims * chain.dims,
    );
}

/**
 * Λ ~ Wishart(⌊n + α⌋, V⁻¹) with V = β I + Σ w r r' = L L'. Bartlett's factor A is taken upper triangular, so that
 * R = (L'⁻¹ A)' is lower triangular as it stands. With fewer degrees of freedom than dimensions there is no such
 * distribution: the domain then borrows points with the covariance of all domains, up to twice the dimensions.
 */
function drawPrecision(chain: Chain, domain: i32, work: F64s): void {
  const dims = chain.dims;
  const moments = chain.moments.from(domain * chain.momentsSize);
  let freedom = floor((chain.variable ? moments[SIZE] : f64(chain.count)) + chain.alpha);
  work.clear(dims * dims);
  if (chain.variable) work.copyFrom(moments.from(SUMS + dims), dims * dims);
  else addScatters(chain, 1, work);
  if (freedom < dims) {
    addScatters(chain, (2 * dims - freedom) / chain.count, work);
    freedom = 2 * dims;
  }
  for (let dim = 0; dim < dims; dim++) work[dim * dims + dim] += chain.beta;
  const lower = work.from(dims * dims);
  factor(work, dims, lower);

  const precision = chain.precisionOf(domain);
  const root = chain.rootOf(domain);
  precision.clear(dims * dims);
  chain.constants[domain] = -0.5 * dims * LOG_TWO_PI;
  for (let row = 0; row < dims; row++) {
    for (let column = 0; column < row; column++) work[column] = Random.normal();
    work[row] = Math.sqrt(2 * drawGamma((freedom - (dims - 1 - row)) / 2));
    solveLowerTransposed(lower, row + 1, dims, work);
    chain.constants[domain] += Math.log(work[row]);
    for (let column = 0; column <= row; column++) {
      root[row * chain.stride + column] = f32(work[column]);
      addScaled(precision.from(column * dims), work[column], work, row + 1);
    }
  }
}

/** With one Λ, the log density differs between domains by w (y·Λ μ - μ'Λ μ / 2), which is linear in y. */
function linearize(chain: Chain, domain: i32, work: F64s): void {
  const dims = chain.dims;
  const mean = chain.means.from(domain * dims);
  for (let row = 0; row < dims; row++) {
    work[row] = dot(chain.precisions.from(row * dims), mean, dims);
    chain.slopes[domain * chain.stride + row] = f32(work[row]);
  }
  chain.intercepts[domain] = f32(dot(work, mean, dims) / 2);
  chain.constants[domain] = chain.constants[0];
}

/** `work` has room for two matrices and a vector. */
export function drawParameters(chain: Chain, work: F64s): void {
  const matrices = chain.variable ? chain.domains : 1;
  for (let domain = 0; domain < chain.domains; domain++) drawMean(chain, domain, work);
  for (let domain = 0; domain < matrices; domain++) drawPrecision(chain, domain, work);
  if (!chain.variable) for (let domain = 0; domain < chain.domains; domain++) linearize(chain, domain, work);
  if (!chain.isKept) return;
  addScaled(chain.meanSums, 1, chain.means, chain.domains * chain.dims);
  addScaled(chain.precisionSums, 1, chain.precisions, matrices * chain.dims * chain.dims);
}
