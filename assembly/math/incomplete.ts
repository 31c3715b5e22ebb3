// The regularised incomplete gamma and beta functions, as logarithms. The smaller tail is computed, and the larger
// is its complement.
import { stirlingError } from "./gamma";
import { logComplement } from "./logs";
import { LOG_SQRT_2PI, scaledErfc } from "./normal";

const TINY: f64 = 1e-300;
const MAX_TERMS: f64 = 1e6;
/** Near the centre, the series and the fraction take some √a terms. Above this a, an expansion in 1/a takes over. */
const UNIFORM_FROM: f64 = 1e5;

/** x ln(x / mean) - excess, where excess = x - mean, without cancellation when that is small (Loader 2000). */
function deviance(x: f64, mean: f64, excess: f64): f64 {
  const v = excess / (x + mean);
  if (!(abs(v) < 0.2)) {
    const ratio = x / mean;
    return x * (ratio > TINY && ratio < Infinity ? Math.log(ratio) : Math.log(x) - Math.log(mean)) - excess;
  }
  let total = excess * v;
  for (let power = 2 * x * v, odd = 3.0, last = -1.0; total !== last; odd += 2) {
    last = total;
    power *= v * v;
    total += power / odd;
  }
  return total;
}

/** ln(x^a exp(-x) / Γ(a)), for a > 0: the core of the gamma and Poisson densities. */
export function logGammaTerm(a: f64, x: f64): f64 {
  if (x === Infinity) return -Infinity;
  return 0.5 * Math.log(a) - LOG_SQRT_2PI - stirlingError(a) - deviance(a, x, a - x);
}

/** ln(x^a y^b / B(a, b)), for a, b > 0 and y = 1 - x: the core of the beta, F, t and binomial densities. */
export function logBetaTerm(a: f64, b: f64, x: f64, y: f64): f64 {
  const n = a + b;
  const excess = a * y - b * x;
  const errors = stirlingError(n) - stirlingError(a) - stirlingError(b);
  const deviances = deviance(a, n * x, excess) + deviance(b, n * y, -excess);
  return 0.5 * Math.log(a * (b / n)) - LOG_SQRT_2PI + errors - deviances;
}

/** The tail on x's side of a, by the first two terms of Temme's (1979) expansion, for x within 1% of a. */
function logGammaTailNearCentre(a: f64, x: f64): f64 {
  const exponent = deviance(a, x, a - x);
  const side = x >= a ? 1.0 : -1.0;
  const eta = side * Math.sqrt((2 * exponent) / a);
  const first = -1.0 / 3 + eta * (1.0 / 12 - eta * (2.0 / 135 - eta * (1.0 / 864 + eta / 2835)));
  const second = -1.0 / 540 - eta * (1.0 / 288 - eta / 378);
  const correction = (side * (first + second / a)) / Math.sqrt(2 * Math.PI * a);
  return Math.log(0.5 * scaledErfc(Math.sqrt(exponent)) + correction) - exponent;
}

function logLowerGammaBySeries(a: f64, x: f64): f64 {
  let total = 1.0;
  for (let n = 1.0, term = 1.0; term > total * 1e-18; n++) {
    term *= x / (a + n);
    total += term;
  }
  return logGammaTerm(a, x) + Math.log(total / a);
}

/** Legendre's continued fraction, by Lentz's method. */
function logUpperGammaByFraction(a: f64, x: f64): f64 {
  let value = x - a + 1;
  for (let n = 1.0, c = value, d = 0.0; n < MAX_TERMS; n++) {
    const numerator = n * (a - n);
    const denominator = x - a + 2 * n + 1;
    d = 1 / (denominator + numerator * d);
    c = denominator + numerator / c;
    value *= c * d;
    if (!(abs(c * d - 1) > 2 * f64.EPSILON)) break;
  }
  return logGammaTerm(a, x) - Math.log(value);
}

/** ln P(a, x), or with `upper` ln Q(a, x). */
export function logIncompleteGamma(a: f64, x: f64, upper: bool): f64 {
  if (!(a > 0) || isNaN(x)) return NaN;
  if (x <= 0 || x === Infinity) return upper === x <= 0 ? 0 : -Infinity;
  const nearCentre = a > UNIFORM_FROM && abs(x - a) < 0.01 * a;
  const isUpper = nearCentre ? x >= a : x >= a + 1;
  let tail: f64;
  if (nearCentre) tail = logGammaTailNearCentre(a, x);
  else tail = min(0.0, isUpper ? logUpperGammaByFraction(a, x) : logLowerGammaBySeries(a, x));
  return isUpper === upper ? tail : logComplement(tail);
}

/** The continued fraction of DiDonato and Morris (1992), which stays accurate when x is next to 1. */
function logLowerBetaByFraction(a: f64, b: f64, x: f64, y: f64): f64 {
  const excess = a * y - b * x + 1;
  let value = excess * (a / (a + 1));
  for (let m = 1.0, c = value, d = 0.0; m < MAX_TERMS; m++) {
    const width = a + (2 * m - 1);
    const shared = (m * (b - m) * x) / width;
    const numerator = ((a + (m - 1)) / width) * ((a + b + (m - 1)) * x) * shared;
    const denominator = m + shared + ((a + m) / (width + 2)) * (excess + m * (1 + y));
    d = 1 / (denominator + numerator * d);
    c = denominator + numerator / c;
    value *= c * d;
    if (!(abs(c * d - 1) > 2 * f64.EPSILON)) break;
  }
  return logBetaTerm(a, b, x, y) - Math.log(value);
}

/** ln I_x(a, b), or with `upper` the log of its complement. The caller gives y = 1 - x, which it often knows better. */
export function logIncompleteBeta(a: f64, b: f64, x: f64, y: f64, upper: bool): f64 {
  if (!(a > 0 && b > 0) || isNaN(x)) return NaN;
  if (x <= 0 || y <= 0) return upper === x <= 0 ? 0 : -Infinity;
  const isUpper = x * (b + 1) > y * (a + 1);
  const tail = min(0.0, isUpper ? logLowerBetaByFraction(b, a, y, x) : logLowerBetaByFraction(a, b, x, y));
  return isUpper === upper ? tail : logComplement(tail);
}
