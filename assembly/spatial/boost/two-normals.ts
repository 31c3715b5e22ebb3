// A mixture of two normals on a line, fitted as mclust does. The general mixture in cluster/ is driven step by step
// from TypeScript, which costs more than a whole fit of one gene.
import { sumF64x2 } from "../../linalg/vector";
import { expF64x2 } from "../../math/exp-log";
import { LOG_SQRT_2PI } from "../../math/normal";
import { quantileOfSorted } from "../../math/select";
import { F64s } from "../../span";

/** EM stops short of the optimum at this relative change, so the rule is part of the answer. */
const TOLERANCE = 1e-5;
const MAX_STEPS = 10_000;
/** A product of this many factors of at most 2 cannot overflow. */
const FACTORS_PER_LOG = 512;
const FINEST_GRID = 1000;

@unmanaged
export class TwoNormals {
  /** The second component's. */
  weight: f64;
  mean1: f64;
  mean2: f64;
  variance1: f64;
  variance2: f64;
}

/**
 * Where the second class starts: at the median, unless that is an extreme. Then ever finer grids of quantiles are tried
 * until one has three distinct values, and of more than three, the lower ends of the narrowest gaps are dropped.
 */
export function startingCut(sorted: F64s, length: i32): f64 {
  for (let steps = 2; steps <= FINEST_GRID; steps++) {
    let lower = sorted[0];
    let nGaps = 0;
    let widest: f64 = 0;
    let runnerUp: f64 = 0;
    let widestStart: f64 = 0;
    let runnerUpStart: f64 = 0;
    for (let step = 1; step <= steps; step++) {
      const upper = quantileOfSorted(sorted, length, f64(step) / steps);
      const gap = upper - lower;
      if (gap === 0) continue;
      if (gap >= runnerUp) {
        const isWidest = gap >= widest;
        runnerUp = isWidest ? widest : gap;
        runnerUpStart = isWidest ? widestStart : lower;
        widest = isWidest ? gap : widest;
        widestStart = isWidest ? lower : widestStart;
      }
      nGaps++;
      lower = upper;
    }
    if (nGaps >= 2) return max(widestStart, runnerUpStart);
  }
  return (sorted[0] + sorted[length - 1]) / 2;
}

/** The M step, from each value's probability of the second component. False when a variance has collapsed. */
function estimate(fit: TwoNormals, x: F64s, second: F64s, length: i32, equalVariances: bool): bool {
  let size2: f64 = 0;
  let sum1: f64 = 0;
  let sum2: f64 = 0;
  for (let i = 0; i < length; i++) {
    size2 += second[i];
    sum1 += (1 - second[i]) * x[i];
    sum2 += second[i] * x[i];
  }
  const size1 = length - size2;
  const means = f64x2(sum1 / size1, sum2 / size2);
  let squares = f64x2.splat(0);
  for (let i = 0; i < length; i++) {
    const distances = f64x2.sub(x.splat(i), means);
    squares = f64x2.add(squares, f64x2.mul(f64x2(1 - second[i], second[i]), f64x2.mul(distances, distances)));
  }
  fit.weight = size2 / length;
  fit.mean1 = sum1 / size1;
  fit.mean2 = sum2 / size2;
  fit.variance1 = equalVariances ? sumF64x2(squares) / length : f64x2.extract_lane(squares, 0) / size1;
  fit.variance2 = equalVariances ? fit.variance1 : f64x2.extract_lane(squares, 1) / size2;
  return fit.variance1 > f64.EPSILON && fit.variance2 > f64.EPSILON;
}

/** offset - (x - mean)² / (2 variance) @inline */
function logDensities(x: v128, offset: f64, mean: f64, variance: f64): v128 {
  const distances = f64x2.sub(x, f64x2.splat(mean));
  return f64x2.sub(f64x2.splat(offset), f64x2.mul(f64x2.mul(distances, distances), f64x2.splat(0.5 / variance)));
}

/** The E step. With log densities a and b, a value's log-likelihood is max(a, b) + ln(1 + exp -|a - b|). */
function assign(fit: TwoNormals, x: F64s, second: F64s, length: i32): f64 {
  const offset1 = Math.log((1 - fit.weight) / Math.sqrt(fit.variance1));
  const offset2 = Math.log(fit.weight / Math.sqrt(fit.variance2));
  const one = f64x2.splat(1);
  let logLikelihood = -LOG_SQRT_2PI * length;
  for (let first = 0; first < length; first += FACTORS_PER_LOG) {
    let maxima = f64x2.splat(0);
    let products = one;
    for (let i = first, end = min(length, first + FACTORS_PER_LOG); i < end; i += 2) {
      const isValue = i64x2(-1, i + 1 < end ? -1 : 0);
      const a = logDensities(x.vector(i), offset1, fit.mean1, fit.variance1);
      const b = logDensities(x.vector(i), offset2, fit.mean2, fit.variance2);
      const odds = v128.and(expF64x2(f64x2.neg(f64x2.abs(f64x2.sub(a, b)))), isValue);
      const total = f64x2.add(one, odds);
      second.setVector(i, f64x2.div(v128.bitselect(one, odds, f64x2.gt(b, a)), total));
      maxima = f64x2.add(maxima, v128.and(f64x2.pmax(a, b), isValue));
      products = f64x2.mul(products, total);
    }
    logLikelihood += sumF64x2(maxima) + Math.log(f64x2.extract_lane(products, 0) * f64x2.extract_lane(products, 1));
  }
  return logLikelihood;
}

/**
 * EM from a split at `cut`. Gives the BIC, of which more is better, or -∞ for a fit that collapsed. `second` gets each
 * value's probability of the second component, and needs one spare place.
 */
export function fitTwoNormals(
  fit: TwoNormals,
  x: F64s,
  length: i32,
  cut: f64,
  equalVariances: bool,
  second: F64s,
): f64 {
  for (let i = 0; i < length; i++) second[i] = f64(x[i] >= cut);
  let logLikelihood = -Infinity;
  for (let step = 0; step < MAX_STEPS; step++) {
    if (!estimate(fit, x, second, length, equalVariances)) return -Infinity;
    const before = logLikelihood;
    logLikelihood = assign(fit, x, second, length);
    if (abs(logLikelihood - before) < TOLERANCE * (1 + abs(logLikelihood))) break;
  }
  return 2 * logLikelihood - (equalVariances ? 4 : 5) * Math.log(length);
}
