// The gamma function's family, for positive arguments. Small ones are raised by recurrence to where the asymptotic
// series (Abramowitz and Stegun 6.1.40, 6.3.18, 6.4.12) are exact to rounding.
import { LOG_SQRT_2PI } from "./normal";

const SERIES_FROM: f64 = 10;

/** ln Γ(x) less Stirling's approximation (x - 1/2) ln x - x + ln √(2π). */
export function stirlingError(x: f64): f64 {
  if (x < SERIES_FROM) return logGamma(x) - ((x - 0.5) * Math.log(x) - x + LOG_SQRT_2PI);
  const w = 1 / (x * x);
  const late = 1.0 / 1188 - w * (691.0 / 360360 - w / 156);
  return (1.0 / 12 - w * (1.0 / 360 - w * (1.0 / 1260 - w * (1.0 / 1680 - w * late)))) / x;
}

export function logGamma(x: f64): f64 {
  if (!(x >= 0)) return NaN;
  if (x === 1 || x === 2) return 0;
  if (x === Infinity) return x;
  let product = 1.0;
  let z = x;
  for (; z < SERIES_FROM; z += 1) product *= z;
  const raised = (z - 0.5) * Math.log(z) - z + LOG_SQRT_2PI + stirlingError(z);
  return z === x ? raised : raised - Math.log(product);
}

export function digamma(x: f64): f64 {
  if (!(x > 0)) return NaN;
  let total = 0.0;
  let z = x;
  for (; z < SERIES_FROM; z += 1) total += 1 / z;
  const w = 1 / (z * z);
  const late = 1.0 / 132 - w * (691.0 / 32760 - w / 12);
  return (
    Math.log(z) - 0.5 / z - w * (1.0 / 12 - w * (1.0 / 120 - w * (1.0 / 252 - w * (1.0 / 240 - w * late)))) - total
  );
}

export function trigamma(x: f64): f64 {
  if (!(x >= 0)) return NaN;
  let total = 0.0;
  let z = x;
  for (; z < SERIES_FROM; z += 1) total += 1 / (z * z);
  const w = 1 / (z * z);
  const late = 5.0 / 66 - w * (691.0 / 2730 - w * (7.0 / 6 - w * (3617.0 / 510)));
  return total + (1 + 0.5 / z + w * (1.0 / 6 - w * (1.0 / 30 - w * (1.0 / 42 - w * (1.0 / 30 - w * late))))) / z;
}

/** The x whose trigamma is y. trigamma(x) lies between 1/x + 1/(2x²) and 1/x + 1/x², which brackets it. */
export function inverseTrigamma(y: f64): f64 {
  if (!(y > 0)) return y === 0 ? Infinity : NaN;
  if (y === Infinity) return 0;
  let low = (0.5 + Math.sqrt(0.25 + 0.5 * y)) / y;
  let high = (0.5 + Math.sqrt(0.25 + y)) / y;
  for (let middle = 0.5 * (low + high); low < middle && middle < high; middle = 0.5 * (low + high)) {
    if (trigamma(middle) > y) low = middle;
    else high = middle;
  }
  return high;
}

/** ln B(a, b), with the large terms of the three gamma functions cancelled beforehand. */
export function logBeta(a: f64, b: f64): f64 {
  const small = min(a, b);
  const large = max(a, b);
  const total = a + b;
  if (small === 0) return Infinity;
  if (large === Infinity) return -Infinity;
  if (!(large >= SERIES_FROM)) return logGamma(a) + logGamma(b) - logGamma(total);
  const shared = stirlingError(large) - stirlingError(total) + (large - 0.5) * Math.log1p(-small / total);
  if (small < SERIES_FROM) return shared + logGamma(small) + small * (1 - Math.log(total));
  return shared + stirlingError(small) + LOG_SQRT_2PI + small * Math.log(small / total) - 0.5 * Math.log(small);
}
