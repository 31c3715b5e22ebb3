// The t distribution's tail for many degrees of freedom, where the continued fraction is slowest.
//
// With s = ln(1 + t²/df) and T = df/2 - 1/4, the tail is proportional to the integral from s to infinity of
// exp(-T x) x^(-1/2) (sinh(x/2) / (x/2))^(-1/2). Expanding the last factor as Σ c_n x^(2n) gives a sum of incomplete
// gamma functions Γ(2n + 1/2, T s) / T^(2n) (DiDonato and Morris 1992), which follow from erfc by a recurrence. The same
// sum at s = 0 is the normalising constant, and is computed in the other lane.
import { mulAddF64x2 } from "../linalg/vector";
import { scaledErfc } from "../math/normal";
import { F64s } from "../span";

/** c_1 to c_9. The series' radius of convergence is 2π. */
const SERIES = memory.data<f64>([
  -0.020833333333333332, 0.000390625, -7.879670965608466e-6, 1.6967665791721782e-7, -3.805064191721906e-9,
  8.748377596315407e-11, -2.044523359411974e-12, 4.833351797967704e-14, -1.152434101767386e-15,
]);
const TERMS = 9;

/** Whether `logTTailBySeries` is exact to rounding. @inline */
export function suitsTSeries(t: f64, df: f64): bool {
  return df >= 20 && t * t <= 1.7 * df;
}

/** ln P(T > |t|) */
export function logTTailBySeries(t: f64, df: f64): f64 {
  const s = Math.log1p((t * t) / df);
  const rate = df / 2 - 0.25;
  const root = Math.sqrt(rate * s);
  // Every gamma function is scaled by exp(T s) / √π.
  let gamma = f64x2(scaledErfc(root), 1);
  let total = gamma;
  let power = (root * Math.sqrt(1 / Math.PI)) / rate;
  const step = 1 / rate;
  for (let n = 0; n < TERMS; n++) {
    const lower = (2 * n + 0.5) * step;
    const upper = lower + step;
    gamma = mulAddF64x2(gamma, f64x2.splat(lower * upper), f64x2(power * (upper + s), 0));
    power *= s * s;
    const term = f64x2.mul(changetype<F64s>(SERIES).splat(n), gamma);
    total = f64x2.add(total, term);
    if (i64x2.all_true(f64x2.lt(f64x2.abs(term), f64x2.mul(total, f64x2.splat(1e-14))))) break;
  }
  return Math.log((0.5 * f64x2.extract_lane(total, 0)) / f64x2.extract_lane(total, 1)) - rate * s;
}
