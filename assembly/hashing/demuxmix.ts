// demuxmix (Klein 2023): one tag's counts as a mixture of two negative binomials. `fits` is the negative component's
// fit, then the positive's. The layout of the counts is that of ./negative-binomial.ts.
import { mulAddF64x2, sumF64x2 } from "../linalg/vector";
import { expF64x2, logF64x2 } from "../math/exp-log";
import { F64s, I32s } from "../span";
import { logNegativeBinomialTail } from "../stats/discrete";
import { INTERCEPT, logCountDensities, SIZE, SLOPE } from "./negative-binomial";

const POSITIVE = 3;

/**
 * The E step, with `share` the positive component's weight. Writes each item's posterior of being positive, and its
 * weight split between `negative` and `positive`. Returns the weighted log-likelihood.
 * @kernel
 */
export function splitCountMixture(
  fits: F64s,
  share: f64,
  y: F64s,
  covariate: F64s,
  weights: F64s,
  level: I32s,
  length: i32,
  levels: F64s,
  nLevels: i32,
  table: F64s,
  negative: F64s,
  positive: F64s,
  posteriors: F64s,
): f64 {
  logCountDensities(fits, y, covariate, level, length, levels, nLevels, table, negative);
  logCountDensities(fits.from(POSITIVE), y, covariate, level, length, levels, nLevels, table, positive);
  const one = f64x2.splat(1);
  const negativePrior = f64x2.splat(Math.log1p(-share));
  const positivePrior = f64x2.splat(Math.log(share));
  let logLikelihood = f64x2.splat(0);
  for (let i = 0; i < length; i += 2) {
    const low = f64x2.add(negative.vector(i), negativePrior);
    const high = f64x2.add(positive.vector(i), positivePrior);
    const odds = expF64x2(f64x2.neg(f64x2.abs(f64x2.sub(high, low))));
    const both = f64x2.add(one, odds);
    const isHigh = f64x2.gt(high, low);
    const posterior = f64x2.div(v128.bitselect(one, odds, isHigh), both);
    posteriors.setVector(i, posterior);
    positive.setVector(i, f64x2.mul(weights.vector(i), posterior));
    negative.setVector(i, f64x2.mul(weights.vector(i), f64x2.div(v128.bitselect(odds, one, isHigh), both)));
    logLikelihood = mulAddF64x2(weights.vector(i), f64x2.add(f64x2.pmax(low, high), logF64x2(both)), logLikelihood);
  }
  return sumF64x2(logLikelihood);
}

/** @inline */
function logTailOf(fit: F64s, covariate: f64, count: f64, upper: bool): f64 {
  return logNegativeBinomialTail(count, fit[SIZE], Math.exp(fit[INTERCEPT] + fit[SLOPE] * covariate), upper);
}

/**
 * The wider component wins in both far tails, so these are set right: a positive item with P(Y ≥ y) > alpha under the
 * negative component becomes 0, and then a negative one with P(Y ≤ y) > beta under the positive becomes 1.
 * @kernel
 */
export function correctMixtureTails(
  fits: F64s,
  y: F64s,
  covariate: F64s,
  length: i32,
  alpha: f64,
  beta: f64,
  posteriors: F64s,
): void {
  const logAlpha = Math.log(alpha);
  const logBeta = Math.log(beta);
  for (let i = 0; i < length; i++) {
    if (posteriors[i] >= 0.5 && logTailOf(fits, covariate[i], y[i] - 1, true) > logAlpha) posteriors[i] = 0;
    if (posteriors[i] < 0.5 && logTailOf(fits.from(POSITIVE), covariate[i], y[i], false) > logBeta) posteriors[i] = 1;
  }
}
