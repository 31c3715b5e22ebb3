// Weighted negative-binomial fits of one tag's counts, where ln mean = intercept + slope × covariate.
// Gamma functions are taken once for each distinct count. Arrays over items are read two at a time, and weights are
// zero past the end.
import { mulAddF64x2, sumF64x2 } from "../linalg/vector";
import { expF64x2, logF64x2 } from "../math/exp-log";
import { digamma, logGamma, trigamma } from "../math/gamma";
import { F64s, I32s } from "../span";

/** A fit is these three numbers. The variance is mean + mean² / size. */
export const INTERCEPT = 0;
export const SLOPE = 1;
export const SIZE = 2;

/** This size stands for the Poisson, and this mean for a group of zeros. */
const MAX_SIZE: f64 = 1e7;
const MIN_SIZE: f64 = 1e-4;
const MIN_MEAN: f64 = 1e-10;
const MAX_STEPS = 50;
const TOLERANCE: f64 = 1e-6;

/** @inline */
function logMeans(fit: F64s, covariate: F64s, item: i32): v128 {
  return mulAddF64x2(fit.splat(SLOPE), covariate.vector(item), fit.splat(INTERCEPT));
}

/** Matches the mean and the variance, whose divisor is the weights' sum less `lost`. @kernel */
export function fitCountMoments(y: F64s, weights: F64s, length: i32, lost: f64, fit: F64s): void {
  let total = 0.0;
  let counts = 0.0;
  let squares = 0.0;
  for (let i = 0; i < length; i++) {
    total += weights[i];
    counts += weights[i] * y[i];
  }
  const mean = max(counts / total, MIN_MEAN);
  for (let i = 0; i < length; i++) squares += weights[i] * (y[i] - mean) * (y[i] - mean);
  const excess = squares / (total - lost) - mean;
  fit[INTERCEPT] = Math.log(mean);
  fit[SLOPE] = 0;
  fit[SIZE] = excess > 0 ? min((mean * mean) / excess, MAX_SIZE) : MAX_SIZE;
}

/** Each item's log probability. `levels` are the distinct counts, `level` each item's among them; `table` is scratch. */
export function logCountDensities(
  fit: F64s,
  y: F64s,
  covariate: F64s,
  level: I32s,
  length: i32,
  levels: F64s,
  nLevels: i32,
  table: F64s,
  out: F64s,
): void {
  const size = fit[SIZE];
  const constant = size * Math.log(size) - logGamma(size);
  for (let at = 0; at < nLevels; at++) table[at] = logGamma(levels[at] + size) - logGamma(levels[at] + 1) + constant;
  for (let i = 0; i < length; i += 2) {
    const eta = logMeans(fit, covariate, i);
    const spread = logF64x2(f64x2.add(expF64x2(eta), fit.splat(SIZE)));
    const tabled = v128.load64_lane(table.address(level[i + 1]), table.splat(level[i]), 1);
    const lost = f64x2.mul(f64x2.add(y.vector(i), fit.splat(SIZE)), spread);
    out.setVector(i, f64x2.sub(mulAddF64x2(y.vector(i), eta, tabled), lost));
  }
}

/** @inline */
function clamp(step: f64): f64 {
  return isNaN(step) ? 0 : min(max(step, -1), 1);
}

/** Newton's step for ln size, given the parts of its two derivatives that depend on the means. Returns the step. */
function stepSize(fit: F64s, score: f64, curvature: f64, levels: F64s, levelWeights: F64s, nLevels: i32): f64 {
  const size = fit[SIZE];
  const base = digamma(size) - Math.log(size) - 1;
  const baseCurvature = trigamma(size) - 1 / size;
  let first = score;
  let second = curvature;
  for (let at = 0; at < nLevels; at++) {
    if (levelWeights[at] === 0) continue;
    first += levelWeights[at] * (digamma(levels[at] + size) - base);
    second += levelWeights[at] * (trigamma(levels[at] + size) - baseCurvature);
  }
  const bend = first + size * second;
  const step = clamp(bend < 0 ? -first / bend : Math.sign(first));
  fit[SIZE] = min(max(size * Math.exp(step), MIN_SIZE), MAX_SIZE);
  // Near the Poisson the likelihood is flat in the size, so a step counts by what it does to 1 / size.
  return (fit[SIZE] - size) / (size * max(1, size));
}

/**
 * Maximum likelihood from the values in `fit`. The coefficients and the size are orthogonal, so each pass takes a
 * Fisher step for the one and a Newton step for the other. `table` is scratch for the levels.
 * @kernel
 */
export function fitCountRegression(
  fit: F64s,
  hasSlope: bool,
  y: F64s,
  covariate: F64s,
  weights: F64s,
  level: I32s,
  length: i32,
  levels: F64s,
  nLevels: i32,
  table: F64s,
): void {
  table.clear(nLevels);
  for (let i = 0; i < length; i++) table[level[i]] += weights[i];
  // From the Poisson end, where rounding hides the slope, the size would not find its way back.
  fit[SIZE] = min(fit[SIZE], 1000);
  for (let steps = 0, change = Infinity; change > TOLERANCE && steps < MAX_STEPS; steps++) {
    const size = fit.splat(SIZE);
    let score = f64x2.splat(0);
    let slopeScore = score;
    let information = score;
    let crossInformation = score;
    let slopeInformation = score;
    let sizeScore = score;
    let sizeCurvature = score;
    for (let i = 0; i < length; i += 2) {
      const x = covariate.vector(i);
      const mean = expF64x2(logMeans(fit, covariate, i));
      const spread = f64x2.add(mean, size);
      const weight = f64x2.div(weights.vector(i), spread);
      const residual = f64x2.mul(weight, f64x2.sub(y.vector(i), mean));
      const precision = f64x2.mul(weight, mean);
      score = f64x2.add(score, residual);
      slopeScore = mulAddF64x2(residual, x, slopeScore);
      information = f64x2.add(information, precision);
      crossInformation = mulAddF64x2(precision, x, crossInformation);
      slopeInformation = mulAddF64x2(precision, f64x2.mul(x, x), slopeInformation);
      const logs = f64x2.mul(weights.vector(i), logF64x2(spread));
      sizeScore = f64x2.sub(sizeScore, mulAddF64x2(weight, f64x2.add(y.vector(i), size), logs));
      sizeCurvature = f64x2.add(sizeCurvature, f64x2.sub(f64x2.div(residual, spread), weight));
    }
    const center = sumF64x2(crossInformation) / sumF64x2(information);
    const variance = sumF64x2(slopeInformation) - center * sumF64x2(crossInformation);
    const varies = hasSlope && variance > 1e-10 * sumF64x2(slopeInformation);
    const slopeStep = varies ? clamp((sumF64x2(slopeScore) - center * sumF64x2(score)) / variance) : 0;
    const levelStep = clamp(sumF64x2(score) / sumF64x2(information));
    fit[SLOPE] += slopeStep;
    fit[INTERCEPT] += levelStep - center * slopeStep;
    const sizeStep = stepSize(fit, sumF64x2(sizeScore), sumF64x2(sizeCurvature), levels, table, nLevels);
    change = max(max(abs(slopeStep), abs(levelStep)), abs(sizeStep));
  }
}
