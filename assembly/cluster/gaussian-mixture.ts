// EM for a mixture of Gaussians. Points are read in tiles, a dimension at a time, so that vector lanes run across
// points; the overall mean is taken off as they are read, and the components' means are held relative to it.
//
// A component's moments are its total weight, then `dims` first moments, then the second moments: dims × dims in a
// lower triangle, or only the diagonal's `dims`. They are taken about its last mean, so that its variance does not
// come from a difference of large numbers. A shared covariance needs the second moments only once, about the overall
// mean: they stand in the first component's place.
import { cholesky, choleskyLogDeterminant, solveLower } from "../linalg/cholesky";
import { dot, mulAddF64x2, sum } from "../linalg/vector";
import { expF64x2, logF64x2 } from "../math/exp-log";
import { LOG_SQRT_2PI } from "../math/normal";
import { F64s, I32s } from "../span";

/** In the order of `COVARIANCES` in src/engine/numerics/gaussian-mixture.ts. */
enum Covariance {
  Full,
  Shared,
  Diagonal,
  Spherical,
}

/** Repeated in src/engine/numerics/gaussian-mixture.ts. */
const TILE = 64;
/** Posteriors below exp of this count as 0, which keeps slow subnormal numbers out of the moments. */
const LOG_NEGLIGIBLE: f64 = -300;
/** A dimension's own variance, as a share of its variance overall, below which it is only rounding. */
const SINGULAR: f64 = 1e-13;

/** @inline */
function hasCorrelations(covariance: Covariance): bool {
  return covariance <= Covariance.Shared;
}

/** @inline */
function momentsLength(covariance: Covariance, dims: i32): i32 {
  return 1 + dims + (hasCorrelations(covariance) ? dims * dims : dims);
}

/** A short tile is filled up with the overall mean. */
function readTile(points: F64s, count: i32, dims: i32, center: F64s, tile: F64s): void {
  if (count < TILE) tile.clear(dims * TILE);
  for (let i = 0; i < count; i++) {
    for (let dim = 0; dim < dims; dim++) tile[dim * TILE + i] = points[i * dims + dim] - center[dim];
  }
}

function subtractMean(tile: F64s, mean: F64s, dims: i32, out: F64s): void {
  for (let dim = 0; dim < dims; dim++) {
    const value = mean.splat(dim);
    for (let i = dim * TILE; i < (dim + 1) * TILE; i += 2) out.setVector(i, f64x2.sub(tile.vector(i), value));
  }
}

/** L⁻¹ x for every point of a tile, by forward substitution on 8 points at a time. `out` may be the tile. */
function whiten(tile: F64s, lower: F64s, dims: i32, out: F64s): void {
  for (let dim = 0; dim < dims; dim++) {
    const row = lower.from(dim * dims);
    const inverse = f64x2.splat(1 / row[dim]);
    for (let i = 0; i < TILE; i += 8) {
      const source = tile.from(dim * TILE + i);
      let a = source.vector(0);
      let b = source.vector(2);
      let c = source.vector(4);
      let d = source.vector(6);
      for (let earlier = 0, solved = out.address(i); earlier < dim; earlier++, solved += TILE * 8) {
        const weight = row.splat(earlier);
        a = f64x2.sub(a, f64x2.mul(weight, v128.load(solved)));
        b = f64x2.sub(b, f64x2.mul(weight, v128.load(solved, 16)));
        c = f64x2.sub(c, f64x2.mul(weight, v128.load(solved, 32)));
        d = f64x2.sub(d, f64x2.mul(weight, v128.load(solved, 48)));
      }
      const target = out.from(dim * TILE + i);
      target.setVector(0, f64x2.mul(a, inverse));
      target.setVector(2, f64x2.mul(b, inverse));
      target.setVector(4, f64x2.mul(c, inverse));
      target.setVector(6, f64x2.mul(d, inverse));
    }
  }
}

/** scores -= ((values - mean) / deviation)² / 2 */
function subtractHalfSquares(scores: F64s, values: F64s, mean: f64, deviation: f64): void {
  const means = f64x2.splat(mean);
  const factor = f64x2.splat(-0.5 / (deviation * deviation));
  for (let i = 0; i < TILE; i += 2) {
    const difference = f64x2.sub(values.vector(i), means);
    scores.setVector(i, mulAddF64x2(f64x2.mul(difference, difference), factor, scores.vector(i)));
  }
}

/** Turns each point's log joint densities into posteriors, and returns the log-likelihood of the first `count`. */
function toPosteriors(scores: F64s, k: i32, count: i32): f64 {
  const floor = f64x2.splat(LOG_NEGLIGIBLE);
  let logLikelihood = 0.0;
  for (let i = 0; i < count; i += 2) {
    let top = scores.vector(i);
    let total = f64x2.splat(0);
    for (let at = i; at < k * TILE; at += TILE) top = f64x2.pmax(top, scores.vector(at));
    for (let at = i; at < k * TILE; at += TILE) {
      const gap = f64x2.sub(scores.vector(at), top);
      const share = v128.and(expF64x2(f64x2.pmax(gap, floor)), f64x2.gt(gap, floor));
      scores.setVector(at, share);
      total = f64x2.add(total, share);
    }
    for (let at = i; at < k * TILE; at += TILE) scores.setVector(at, f64x2.div(scores.vector(at), total));
    const logs = f64x2.add(top, logF64x2(total));
    logLikelihood += f64x2.extract_lane(logs, 0) + (i + 1 < count ? f64x2.extract_lane(logs, 1) : 0);
  }
  return logLikelihood;
}

/** `work` has room for a tile and one more row. */
function addMoments(
  tile: F64s,
  posteriors: F64s,
  count: i32,
  dims: i32,
  k: i32,
  covariance: Covariance,
  means: F64s,
  work: F64s,
  moments: F64s,
): void {
  const weighted = work.from(dims * TILE);
  for (let component = 0; component < k; component++) {
    const weights = posteriors.from(component * TILE);
    const own = moments.from(component * momentsLength(covariance, dims));
    const second = own.from(1 + dims);
    own[0] += sum(weights, count);
    if (covariance === Covariance.Shared) {
      for (let dim = 0; dim < dims; dim++) {
        const values = tile.from(dim * TILE);
        own[1 + dim] += dot(weights, values, count);
        if (component > 0) continue;
        for (let other = 0; other <= dim; other++)
          second[dim * dims + other] += dot(values, tile.from(other * TILE), count);
      }
      continue;
    }
    subtractMean(tile, means.from(component * dims), dims, work);
    for (let dim = 0; dim < dims; dim++) {
      const values = work.from(dim * TILE);
      for (let i = 0; i < count; i += 2) weighted.setVector(i, f64x2.mul(weights.vector(i), values.vector(i)));
      own[1 + dim] += sum(weighted, count);
      if (covariance !== Covariance.Full) second[dim] += dot(weighted, values, count);
      else
        for (let other = 0; other <= dim; other++)
          second[dim * dims + other] += dot(weighted, work.from(other * TILE), count);
    }
  }
}

/** The moments when each point belongs wholly to its label. `scratch` has (2 dims + k + 1) × TILE entries. @kernel */
export function momentsOfLabels(
  from: i32,
  to: i32,
  points: F64s,
  dims: i32,
  center: F64s,
  k: i32,
  covariance: i32,
  means: F64s,
  labels: I32s,
  scratch: F64s,
  moments: F64s,
): void {
  const weights = scratch.from(dims * TILE);
  for (let first = from; first < to; first += TILE) {
    const count = min(TILE, to - first);
    readTile(points.from(first * dims), count, dims, center, scratch);
    weights.clear(k * TILE);
    for (let i = 0; i < count; i++) weights[labels[first + i] * TILE + i] = 1;
    addMoments(scratch, weights, count, dims, k, covariance, means, weights.from(k * TILE), moments);
  }
}

function writePosteriors(scores: F64s, count: i32, k: i32, posteriors: F64s, labels: I32s): void {
  for (let i = 0; i < count; i++) {
    const own = posteriors.from(i * k);
    labels[i] = 0;
    for (let component = 0; component < k; component++) {
      own[component] = scores[component * TILE + i];
      if (own[component] > own[labels[i]]) labels[i] = component;
    }
  }
}

/**
 * The E step. It adds up the log-likelihood, and either the next moments or, when `posteriors` is there, writes those
 * and the labels. `scratch` is as for `momentsOfLabels`. @kernel
 */
export function expectMixture(
  from: i32,
  to: i32,
  points: F64s,
  dims: i32,
  center: F64s,
  k: i32,
  covariance: i32,
  means: F64s,
  whitenedMeans: F64s,
  factors: F64s,
  logConstants: F64s,
  scratch: F64s,
  moments: F64s,
  logLikelihood: F64s,
  posteriors: F64s,
  labels: I32s,
): void {
  const tile = scratch;
  const scores = tile.from(dims * TILE);
  const work = scores.from(k * TILE);
  for (let first = from; first < to; first += TILE) {
    const count = min(TILE, to - first);
    readTile(points.from(first * dims), count, dims, center, tile);
    if (covariance === Covariance.Shared) whiten(tile, factors, dims, work);
    for (let component = 0; component < k; component++) {
      const own = scores.from(component * TILE);
      const lower = factors.from(component * dims * dims);
      if (covariance === Covariance.Full) whiten(tile, lower, dims, work);
      for (let i = 0; i < TILE; i += 2) own.setVector(i, logConstants.splat(component));
      for (let dim = 0, at = component * dims; dim < dims; dim++, at++) {
        if (hasCorrelations(covariance)) subtractHalfSquares(own, work.from(dim * TILE), whitenedMeans[at], 1);
        else subtractHalfSquares(own, tile.from(dim * TILE), means[at], lower[dim * dims + dim]);
      }
    }
    logLikelihood[0] += toPosteriors(scores, k, count);
    if (posteriors.absent) addMoments(tile, scores, count, dims, k, covariance, means, work, moments);
    else writePosteriors(scores, count, k, posteriors.from(first * k), labels.from(first));
  }
}

/** The covariance of dimensions i ≥ j in one component. */
function covarianceAt(moments: F64s, component: i32, i: i32, j: i32, dims: i32, k: i32, covariance: Covariance): f64 {
  const length = momentsLength(covariance, dims);
  if (covariance === Covariance.Shared) {
    let scatter = moments[1 + dims + i * dims + j];
    let total = 0.0;
    for (let at = 0; at < k * length; at += length) {
      scatter -= (moments[at + 1 + i] * moments[at + 1 + j]) / moments[at];
      total += moments[at];
    }
    return scatter / total;
  }
  const weight = moments[component * length];
  const first = moments.from(component * length + 1);
  const second = first.from(dims);
  if (covariance === Covariance.Full) return (second[i * dims + j] - (first[i] * first[j]) / weight) / weight;
  if (i !== j) return 0;
  if (covariance === Covariance.Diagonal) return (second[i] - (first[i] * first[i]) / weight) / weight;
  return (sum(second, dims) - dot(first, first, dims) / weight) / (weight * dims);
}

/** The M step's weights, means and covariances, for the components `from` to `to`. @kernel */
export function maximizeMixture(
  from: i32,
  to: i32,
  moments: F64s,
  count: i32,
  dims: i32,
  k: i32,
  covariance: i32,
  ridge: f64,
  weights: F64s,
  means: F64s,
  covariances: F64s,
): void {
  for (let component = from; component < to; component++) {
    const own = moments.from(component * momentsLength(covariance, dims));
    const mean = means.from(component * dims);
    const matrix = covariances.from(component * dims * dims);
    weights[component] = own[0] / count;
    if (covariance === Covariance.Shared) mean.clear(dims);
    for (let i = 0; i < dims; i++) {
      mean[i] += own[1 + i] / own[0];
      for (let j = 0; j <= i; j++) {
        const value = covarianceAt(moments, component, i, j, dims, k, covariance) + (i === j ? ridge : 0);
        matrix[i * dims + j] = value;
        matrix[j * dims + i] = value;
      }
    }
  }
}

/**
 * Prepares components for the E step. `singularAt` gets -1, or the first dimension that has no variance of its own
 * next to `variances`, those of all the points. @kernel
 */
export function factorMixture(
  from: i32,
  to: i32,
  dims: i32,
  variances: F64s,
  weights: F64s,
  means: F64s,
  covariances: F64s,
  factors: F64s,
  whitenedMeans: F64s,
  logConstants: F64s,
  singularAt: I32s,
): void {
  for (let component = from; component < to; component++) {
    const matrix = covariances.from(component * dims * dims);
    const lower = factors.from(component * dims * dims);
    lower.copyFrom(matrix, dims * dims);
    let singular = cholesky(lower, dims, dims);
    for (let dim = (singular < 0 ? dims : singular) - 1; dim >= 0; dim--) {
      const at = dim * dims + dim;
      if (lower[at] * lower[at] <= SINGULAR * max(matrix[at], variances[dim])) singular = dim;
    }
    singularAt[component] = singular;
    const mean = whitenedMeans.from(component * dims);
    mean.copyFrom(means.from(component * dims), dims);
    solveLower(lower, dims, dims, mean);
    logConstants[component] =
      Math.log(weights[component]) - 0.5 * choleskyLogDeterminant(lower, dims, dims) - dims * LOG_SQRT_2PI;
  }
}

/** Adds up each dimension's differences from `origin`, and their squares. @kernel */
export function sumAbout(from: i32, to: i32, points: F64s, dims: i32, origin: F64s, sums: F64s, squares: F64s): void {
  for (let i = from; i < to; i++) {
    for (let dim = 0; dim < dims; dim++) {
      const difference = points[i * dims + dim] - origin[dim];
      sums[dim] += difference;
      squares[dim] += difference * difference;
    }
  }
}
