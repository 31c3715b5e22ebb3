// Log probabilities and log tails of counts. A tail is ln P(X > k) with `upper`, otherwise ln P(X ≤ k), as in R: ask
// for k - 1 to get P(X ≥ k). Bad parameters give NaN.
import { logBetaTerm, logGammaTerm, logIncompleteBeta, logIncompleteGamma } from "../math/incomplete";

/** @inline */
function isCount(k: f64): bool {
  return k >= 0 && k < Infinity && floor(k) === k;
}

/** The log tail at a k that lies below, or above, all that can be drawn. @inline */
function logTailOutside(below: bool, upper: bool): f64 {
  return below === upper ? 0 : -Infinity;
}

export function logPoissonDensity(k: f64, mean: f64): f64 {
  if (!(mean >= 0) || isNaN(k)) return NaN;
  if (!isCount(k)) return -Infinity;
  return k === 0 ? -mean : logGammaTerm(k, mean) - Math.log(k);
}

export function logPoissonTail(k: f64, mean: f64, upper: bool): f64 {
  if (!(mean >= 0)) return NaN;
  if (k < 0 || k === Infinity) return logTailOutside(k < 0, upper);
  return logIncompleteGamma(floor(k) + 1, mean, !upper);
}

export function logBinomialDensity(k: f64, trials: f64, p: f64): f64 {
  if (!(p >= 0 && p <= 1 && isCount(trials)) || isNaN(k)) return NaN;
  if (!isCount(k) || k > trials) return -Infinity;
  if (k === 0) return trials === 0 ? 0 : trials * Math.log1p(-p);
  if (k === trials) return trials * Math.log(p);
  return logBetaTerm(k, trials - k, p, 1 - p) + Math.log(trials / (k * (trials - k)));
}

export function logBinomialTail(k: f64, trials: f64, p: f64, upper: bool): f64 {
  if (!(p >= 0 && p <= 1 && isCount(trials))) return NaN;
  if (k < 0 || k >= trials) return logTailOutside(k < 0, upper);
  return logIncompleteBeta(floor(k) + 1, trials - floor(k), p, 1 - p, !upper);
}

/** The variance is mean + mean² / size. An infinite size gives the Poisson. */
export function logNegativeBinomialDensity(k: f64, size: f64, mean: f64): f64 {
  if (size === Infinity) return logPoissonDensity(k, mean);
  if (!(size > 0 && mean >= 0) || isNaN(k)) return NaN;
  if (!isCount(k)) return -Infinity;
  if (k === 0) return -size * Math.log1p(mean / size);
  return logBetaTerm(size, k, size / (size + mean), mean / (size + mean)) - Math.log(k);
}

export function logNegativeBinomialTail(k: f64, size: f64, mean: f64, upper: bool): f64 {
  if (size === Infinity) return logPoissonTail(k, mean, upper);
  if (!(size > 0 && mean >= 0)) return NaN;
  if (k < 0 || k === Infinity) return logTailOutside(k < 0, upper);
  return logIncompleteBeta(size, floor(k) + 1, size / (size + mean), mean / (size + mean), upper);
}
