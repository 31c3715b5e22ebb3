import { F64s } from "../span";
import { logComplement } from "./logs";

/** ln √(2π) */
export const LOG_SQRT_2PI: f64 = 0.9189385332046728;

/**
 * (1 + 2x) exp(x²) erfc(x) as a polynomial in (x - 4) / (x + 4), lowest power first: the change of variable of Shepherd
 * and Laframboise (1981), interpolated at 24 Chebyshev nodes in exact arithmetic.
 */
const ERFC_SERIES = memory.data<f64>([
  1.2329951186255526, -0.1396211168405625, 0.015379652102610162, 0.0680970542546862, -0.10103906603585294,
  0.09373283499865172, -0.06633036582050367, 0.0371675155318432, -0.01619773397992426, 0.005031970032548695,
  -0.0007577737141838885, -0.00019925700412184815, 0.0001506231178516207, -2.439811794207995e-5, -1.1225140354449658e-5,
  5.707239573693257e-6, 2.980596055322769e-7, -8.218020654813044e-7, 7.111912428010423e-8, 1.0683442926744586e-7,
  -1.6357383982124768e-8, -1.2544825403855518e-8, 1.5712153638319064e-9, 9.655408225482863e-10,
]);

/** exp(x²) erfc(x), for x ≥ 0. */
export function scaledErfc(x: f64): f64 {
  const series = changetype<F64s>(ERFC_SERIES);
  const t = 1 - 8 / (x + 4);
  const square = f64x2.splat(t * t);
  let evenOdd = series.vector(22);
  for (let i = 20; i >= 0; i -= 2) evenOdd = f64x2.add(f64x2.mul(evenOdd, square), series.vector(i));
  return (0.5 * (f64x2.extract_lane(evenOdd, 0) + t * f64x2.extract_lane(evenOdd, 1))) / (x + 0.5);
}

/** ln P(Z > z) for a standard normal Z. It stays accurate where the probability itself would underflow. */
export function logNormalTail(z: f64): f64 {
  const scaled = 0.5 * scaledErfc(abs(z) * Math.SQRT1_2);
  const exponent = -0.5 * z * z;
  return z >= 0 ? Math.log(scaled) + exponent : Math.log1p(-scaled * Math.exp(exponent));
}

export function erfc(x: f64): f64 {
  // x² is split into an exact part and a small one, or its rounding would show in the exponential.
  const size = min(abs(x), 30.0);
  const head = f64(f32(size));
  const tail = scaledErfc(size) * Math.exp((head - size) * (head + size)) * Math.exp(-head * head);
  return x < 0 ? 2 - tail : tail;
}

/** @inline */
export function logNormalDensity(z: f64): f64 {
  return -0.5 * z * z - LOG_SQRT_2PI;
}

/**
 * The z whose `logNormalTail` is `logP`. Hastings' approximation (Abramowitz and Stegun 26.2.23) is within 4.5e-4, and
 * each of Halley's steps cubes the error. With Mills' ratio R, the log tail has the slope -1/R and the curvature (z - 1/R) / R.
 */
export function inverseLogNormalTail(logP: f64): f64 {
  if (logP === -Math.LN2) return 0;
  if (logP > -Math.LN2) return -inverseLogNormalTail(logComplement(logP));
  const t = Math.SQRT2 * Math.sqrt(-logP);
  if (!(t < 1e10)) return t;
  let z = max(0, t - (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))));
  let step: f64;
  do {
    const scaled = scaledErfc(z * Math.SQRT1_2);
    const ratio = scaled * Math.sqrt(Math.PI / 2);
    const excess = Math.log(0.5 * scaled) - 0.5 * z * z - logP;
    step = (excess * ratio) / (1 + 0.5 * excess * max(0, 1 - z * ratio));
    z += step;
  } while (abs(step) > 1e-5 + 1e-12 * z);
  return z;
}
