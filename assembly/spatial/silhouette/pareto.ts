// The generalised Pareto distribution, whose survival function is (1 + shape × z / scale)^(-1 / shape).
import { sum, sumF64x2 } from "../../linalg/vector";
import { logF64x2 } from "../../math/exp-log";
import { F64s } from "../../span";

/** The range of ln(1 + θ × largest excess), with θ = shape / scale: shapes from about -1 to 2. */
const LOWEST: f64 = -5.5;
const HIGHEST: f64 = 12;
const GOLDEN_SECTION: f64 = 0.6180339887498949;
/** Enough to find the shape to 1e-7. */
const NARROWINGS = 36;

/** The best shape for a given θ is the mean of ln(1 + θ z) (Grimshaw 1993). */
function bestShape(excesses: F64s, count: i32, theta: f64): f64 {
  const thetas = f64x2.splat(theta);
  let logs = f64x2.splat(0);
  for (let at = 0; at + 2 <= count; at += 2)
    logs = f64x2.add(logs, logF64x2(f64x2.add(f64x2.splat(1), f64x2.mul(thetas, excesses.vector(at)))));
  return (sumF64x2(logs) + (count & 1 ? Math.log1p(theta * excesses[count - 1]) : 0)) / count;
}

/** Writes the best (scale, shape) at one point of the range, and returns their log-likelihood per excess. */
function profile(excesses: F64s, count: i32, point: f64, fit: F64s): f64 {
  const theta = Math.expm1(point) / excesses[count - 1];
  const isExponential = abs(point) < 1e-8;
  fit[1] = isExponential ? 0 : bestShape(excesses, count, theta);
  fit[0] = isExponential ? sum(excesses, count) / count : fit[1] / theta;
  return -(Math.log(fit[0]) + fit[1] + 1);
}

/** Writes the (scale, shape) of greatest likelihood for positive, ascending excesses. */
export function fitPareto(excesses: F64s, count: i32, fit: F64s): void {
  let outer = LOWEST;
  let far = HIGHEST;
  let best = outer + (1 - GOLDEN_SECTION) * (far - outer);
  let bestValue = profile(excesses, count, best, fit);
  for (let step = 0; step < NARROWINGS; step++) {
    const tried = outer + GOLDEN_SECTION * (far - outer);
    const value = profile(excesses, count, tried, fit);
    if (value > bestValue) {
      outer = best;
      best = tried;
      bestValue = value;
    } else {
      far = outer;
      outer = tried;
    }
  }
  profile(excesses, count, best, fit);
}

/**
 * ln P(Z > excess). A negative shape puts an end to the tail, which real genes pass, and the sample says nothing of what
 * lies beyond its `largest` excess. From there such a tail goes on as an exponential of the same scale.
 */
export function logParetoTail(excess: f64, scale: f64, shape: f64, largest: f64): f64 {
  if (shape === 0) return -excess / scale;
  const fitted = shape < 0 ? min(excess, largest) : excess;
  return -Math.log1p((shape * fitted) / scale) / shape - (excess - fitted) / scale;
}
