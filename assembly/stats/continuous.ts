// Log densities and log tails. A tail is ln P(X > x) with `upper`, otherwise ln P(X ≤ x). Bad parameters give NaN.
import { logBeta } from "../math/gamma";
import { logBetaTerm, logGammaTerm, logIncompleteBeta, logIncompleteGamma } from "../math/incomplete";
import { logComplement } from "../math/logs";
import { logNormalDensity, logNormalTail } from "../math/normal";
import { logTTailBySeries, suitsTSeries } from "./student-tail";

/** Beyond this, 1 + x² is x², and may overflow. */
const HUGE: f64 = 1e100;

/** The log density at 0 of a variable whose density near 0 is `factor` x^(shape - 1). @inline */
function logDensityAtZero(shape: f64, factor: f64): f64 {
  return shape === 1 ? Math.log(factor) : (1 - shape) * Infinity;
}

export function logGammaDensity(x: f64, shape: f64, scale: f64): f64 {
  if (!(shape > 0 && scale > 0)) return NaN;
  if (x <= 0) return x < 0 ? -Infinity : logDensityAtZero(shape, 1 / scale);
  return logGammaTerm(shape, x / scale) - Math.log(x);
}

export function logGammaTail(x: f64, shape: f64, scale: f64, upper: bool): f64 {
  return scale > 0 ? logIncompleteGamma(shape, x / scale, upper) : NaN;
}

export function logChiSquareDensity(x: f64, df: f64): f64 {
  return logGammaDensity(x, df / 2, 2);
}

export function logChiSquareTail(x: f64, df: f64, upper: bool): f64 {
  return logIncompleteGamma(df / 2, x / 2, upper);
}

export function logBetaDensity(x: f64, a: f64, b: f64): f64 {
  if (!(a > 0 && b > 0)) return NaN;
  if (x < 0 || x > 1) return -Infinity;
  if (x === 0 || x === 1) return x === 0 ? logDensityAtZero(a, b) : logDensityAtZero(b, a);
  return logBetaTerm(a, b, x, 1 - x) - Math.log(x) - Math.log1p(-x);
}

export function logBetaTail(x: f64, a: f64, b: f64, upper: bool): f64 {
  return logIncompleteBeta(a, b, x, 1 - x, upper);
}

/** df may be infinite. */
export function logTDensity(t: f64, df: f64): f64 {
  if (df === Infinity) return logNormalDensity(t);
  const ratio = abs(t) / Math.sqrt(df);
  const logBase = ratio > HUGE ? 2 * Math.log(ratio) : Math.log1p(ratio * ratio);
  return -0.5 * ((df + 1) * logBase + Math.log(df)) - logBeta(df / 2, 0.5);
}

/** df may be infinite. */
export function logTTail(t: f64, df: f64, upper: bool): f64 {
  const signed = upper ? t : -t;
  if (df === Infinity) return logNormalTail(signed);
  if (!(df > 0)) return NaN;
  const beyond = suitsTSeries(t, df) ? logTTailBySeries(t, df) : logTTailByFraction(t, df);
  return signed >= 0 ? beyond : logComplement(beyond);
}

/** ln P(T > |t|) */
function logTTailByFraction(t: f64, df: f64): f64 {
  const ratio = abs(t) / Math.sqrt(df);
  if (ratio > HUGE) return -df * Math.log(ratio) - Math.log(df) - logBeta(df / 2, 0.5);
  const square = ratio * ratio;
  return logIncompleteBeta(df / 2, 0.5, 1 / (1 + square), square / (1 + square), false) - Math.LN2;
}

/** df2 may be infinite. */
export function logFDensity(f: f64, df1: f64, df2: f64): f64 {
  if (df2 === Infinity) return logGammaDensity(f, df1 / 2, 2 / df1);
  if (!(df1 > 0 && df2 > 0)) return NaN;
  if (f <= 0) return f < 0 ? -Infinity : logDensityAtZero(df1 / 2, 1);
  const odds = f * (df1 / df2);
  return logBetaTerm(df1 / 2, df2 / 2, shareOf(odds), 1 / (1 + odds)) - Math.log(f);
}

/** df2 may be infinite. */
export function logFTail(f: f64, df1: f64, df2: f64, upper: bool): f64 {
  if (df2 === Infinity) return logChiSquareTail(f * df1, df1, upper);
  const odds = max(f, 0.0) * (df1 / df2);
  return logIncompleteBeta(df1 / 2, df2 / 2, shareOf(odds), 1 / (1 + odds), upper);
}

/** odds / (1 + odds), also for infinite odds. @inline */
function shareOf(odds: f64): f64 {
  return odds > HUGE ? 1 : odds / (1 + odds);
}
