// Draws from the stream that `Random.start` last chose. Counts come back as f64, since they may pass 2^31.
import { Random } from "../math/random";
import { logBinomialDensity, logPoissonDensity } from "./discrete";

/** Counts with a smaller mean are drawn by inversion, the rest by transformed rejection. */
const REJECTION_FROM: f64 = 10;

/** With mean 1. */
function drawExponential(): f64 {
  return -Math.log(Random.uniform());
}

/** With scale 1 (Marsaglia and Tsang 2000). */
export function drawGamma(shape: f64): f64 {
  if (!(shape > 0 && shape < Infinity)) return shape >= 0 ? shape : NaN;
  if (shape < 1) return Math.exp(drawLogGamma(shape));
  const d = shape - 1.0 / 3;
  const c = 1 / Math.sqrt(9 * d);
  while (true) {
    const z = Random.normal();
    const root = 1 + c * z;
    if (root <= 0) continue;
    const v = root * root * root;
    const u = Random.uniform();
    const square = z * z;
    if (u < 1 - 0.0331 * square * square || Math.log(u) < 0.5 * square + d * (1 - v + Math.log(v))) return d * v;
  }
}

/** The log of a gamma draw, which for a small shape often underflows. */
function drawLogGamma(shape: f64): f64 {
  return shape > 0 ? Math.log(drawGamma(shape + 1)) - drawExponential() / shape : NaN;
}

export function drawBeta(a: f64, b: f64): f64 {
  if (a < 1 || b < 1) return 1 / (1 + Math.exp(drawLogGamma(b) - drawLogGamma(a)));
  const first = drawGamma(a);
  return first / (first + drawGamma(b));
}

/** Inversion, where P(k) / P(k - 1) = growth / k - decline. Rounding can leave a sliver of mass over: then it redraws. */
function drawByInversion(atZero: f64, growth: f64, decline: f64): f64 {
  while (true) {
    let u = Random.uniform();
    for (let k = 0.0, mass = atZero; mass > 0; k++, mass *= growth / k - decline) {
      if (u <= mass) return k;
      u -= mass;
    }
  }
}

/** For large means, Hörmann's (1993) PTRS. */
export function drawPoisson(mean: f64): f64 {
  if (!(mean >= 0 && mean < Infinity)) return NaN;
  if (mean < REJECTION_FROM) return drawByInversion(Math.exp(-mean), mean, 0);
  const b = 0.931 + 2.53 * Math.sqrt(mean);
  const a = 0.02483 * b - 0.059;
  while (true) {
    const u = Random.uniform() - 0.5;
    const v = Random.uniform();
    const margin = 0.5 - abs(u);
    const k = floor(((2 * a) / margin + b) * u + mean + 0.43);
    if (margin >= 0.07 && v <= 0.9277 - 3.6224 / (b - 2)) return k;
    const hat = (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b);
    if (Math.log(v * hat) <= logPoissonDensity(k, mean)) return k;
  }
}

/** For large means, Hörmann's (1993) BTRS. */
export function drawBinomial(trials: f64, p: f64): f64 {
  if (!(p >= 0 && p <= 1 && trials >= 0 && trials < Infinity && floor(trials) === trials)) return NaN;
  if (p > 0.5) return trials - drawBinomial(trials, 1 - p);
  if (trials * p < REJECTION_FROM) {
    const odds = p / (1 - p);
    return min(trials, drawByInversion(Math.exp(trials * Math.log1p(-p)), (trials + 1) * odds, odds));
  }
  const deviation = Math.sqrt(trials * p * (1 - p));
  const b = 1.15 + 2.53 * deviation;
  const a = 0.0248 * b + 0.01 * p - 0.0873;
  while (true) {
    const u = Random.uniform() - 0.5;
    const v = Random.uniform();
    const margin = 0.5 - abs(u);
    const k = floor(((2 * a) / margin + b) * u + trials * p + 0.5);
    if (margin >= 0.07 && v <= 0.92 - 4.2 / b) return k;
    const hat = ((2.83 + 5.1 / b) * deviation) / (a / (margin * margin) + b);
    const logAtMode = logBinomialDensity(floor((trials + 1) * p), trials, p);
    if (Math.log(v * hat) <= logBinomialDensity(k, trials, p) - logAtMode) return k;
  }
}

/** The variance is mean + mean² / size. An infinite size gives the Poisson. */
export function drawNegativeBinomial(size: f64, mean: f64): f64 {
  return drawPoisson(size === Infinity ? mean : (drawGamma(size) * mean) / size);
}
