// A cubic smoothing spline on [0, 1]: the B-spline coefficients c that minimise |y - B c|² + λ ∫ f''².
// `knots` has each end four times, so there are four more knots than the `size` coefficients.
// The matrices are symmetric and banded: entry (i, i + d) is at 4 i + d, for d from 0 to 3.
import { F64s } from "../span";

const BAND = 4;
/** R's smooth.spline integrates with this in place of 1/3, which shows in the fourth digit of a fit. */
const THIRD: f64 = 0.333;

/** The j, at or after `start`, with x in [knots[j], knots[j + 1]). The last interval is closed. */
function intervalOf(knots: F64s, size: i32, x: f64, start: i32): i32 {
  let interval = start;
  while (interval < size - 1 && knots[interval + 1] <= x) interval++;
  return interval;
}

/** A derivative at x of the four B-splines `interval` - 3 to `interval`, by de Boor's recurrences. */
function basisAt(knots: F64s, interval: i32, x: f64, derivative: i32, out: F64s): void {
  out[0] = 1;
  for (let degree = 1; degree < BAND; degree++) {
    const isValue = degree < BAND - derivative;
    let carried = 0.0;
    for (let j = 0; j < degree; j++) {
      const left = knots[interval + 1 + j - degree];
      const right = knots[interval + 1 + j];
      const share = out[j] / (right - left);
      out[j] = carried + share * (isValue ? right - x : -f64(degree));
      carried = share * (isValue ? x - left : f64(degree));
    }
    out[degree] = carried;
  }
}

/** Adds B'B to `gram`, B'y to `moments`, and Ω, the integrals of products of second derivatives, to `penalty`. x ascends. `scratch` holds 8 numbers. @kernel */
export function splineSystem(
  x: F64s,
  y: F64s,
  length: i32,
  knots: F64s,
  size: i32,
  gram: F64s,
  moments: F64s,
  penalty: F64s,
  scratch: F64s,
): void {
  for (let point = 0, interval = 3; point < length; point++) {
    interval = intervalOf(knots, size, x[point], interval);
    basisAt(knots, interval, x[point], 0, scratch);
    for (let i = 0; i < BAND; i++) {
      moments[interval - 3 + i] += scratch[i] * y[point];
      for (let j = i; j < BAND; j++) gram[BAND * (interval - 3 + i) + j - i] += scratch[i] * scratch[j];
    }
  }
  // Second derivatives are linear within an interval.
  const start = scratch;
  const rise = scratch.from(BAND);
  for (let interval = 3; interval < size; interval++) {
    basisAt(knots, interval, knots[interval], 2, start);
    basisAt(knots, interval, knots[interval + 1], 2, rise);
    for (let i = 0; i < BAND; i++) rise[i] -= start[i];
    for (let i = 0; i < BAND; i++) {
      for (let j = i; j < BAND; j++) {
        const mean = start[i] * start[j] + 0.5 * (start[i] * rise[j] + start[j] * rise[i]) + THIRD * rise[i] * rise[j];
        penalty[BAND * (interval - 3 + i) + j - i] += (knots[interval + 1] - knots[interval]) * mean;
      }
    }
  }
}

/** λ = r × 256^(3 smoothness - 1), where r brings the inner diagonal of the penalty to the scale of the Gram matrix's. */
function lambdaOf(smoothness: f64, gram: F64s, penalty: F64s, size: i32): f64 {
  let gramTrace = 0.0;
  let penaltyTrace = 0.0;
  for (let i = 2; i < size - 3; i++) {
    gramTrace += gram[BAND * i];
    penaltyTrace += penalty[BAND * i];
  }
  return (gramTrace / penaltyTrace) * Math.pow(256, 3 * smoothness - 1);
}

/** A becomes U' D U, with D on the diagonal and the unit triangle U beside it. x becomes (U' D)⁻¹ x. */
function eliminate(a: F64s, size: i32, x: F64s): void {
  for (let i = 0; i < size; i++) {
    const row = a.from(BAND * i);
    for (let d = 1; d < BAND && i + d < size; d++) {
      const factor = row[d] / row[0];
      for (let e = d; e < BAND; e++) a[BAND * (i + d) + e - d] -= factor * row[e];
      x[i + d] -= factor * x[i];
      row[d] = factor;
    }
    x[i] /= row[0];
  }
}

/**
 * Solves (B'B + λ Ω) c = B'y, and returns the degrees of freedom, the trace of (B'B + λ Ω)⁻¹ B'B. That needs only the
 * band of the inverse, which follows from the factors (Hutchinson and de Hoog 1985). `scratch` holds 8 × size numbers.
 * @kernel
 */
export function splineSolve(
  smoothness: f64,
  gram: F64s,
  moments: F64s,
  penalty: F64s,
  size: i32,
  coefficients: F64s,
  scratch: F64s,
): f64 {
  const factors = scratch;
  const inverse = scratch.from(BAND * size);
  const lambda = lambdaOf(smoothness, gram, penalty, size);
  for (let at = 0; at < BAND * size; at++) factors[at] = gram[at] + lambda * penalty[at];
  coefficients.copyFrom(moments, size);
  eliminate(factors, size, coefficients);

  let trace = 0.0;
  for (let i = size - 1; i >= 0; i--) {
    const row = factors.from(BAND * i);
    const width = min(BAND, size - i);
    for (let d = 1; d < width; d++) coefficients[i] -= row[d] * coefficients[i + d];
    for (let d = width - 1; d >= 0; d--) {
      let entry = d === 0 ? 1 / row[0] : 0;
      for (let e = 1; e < width; e++) entry -= row[e] * inverse[BAND * (i + min(d, e)) + abs(d - e)];
      inverse[BAND * i + d] = entry;
      trace += (d === 0 ? 1.0 : 2.0) * entry * gram[BAND * i + d];
    }
  }
  return trace;
}

/** The spline, or one of its derivatives, at each ascending x. `scratch` holds 4 numbers. @kernel */
export function splineValues(
  x: F64s,
  length: i32,
  knots: F64s,
  size: i32,
  coefficients: F64s,
  derivative: i32,
  out: F64s,
  scratch: F64s,
): void {
  for (let point = 0, interval = 3; point < length; point++) {
    interval = intervalOf(knots, size, x[point], interval);
    basisAt(knots, interval, x[point], derivative, scratch);
    out[point] = 0;
    for (let i = 0; i < BAND; i++) out[point] += scratch[i] * coefficients[interval - 3 + i];
  }
}

/** @inline */
function geometricallyBetween(from: f64, to: f64, share: f64): f64 {
  return Math.pow(2, Math.log2(from) + (Math.log2(to) - Math.log2(from)) * share);
}

/** How many of `length` points become knots, as in R: all up to 49, then 50, 100, 140 and 200 of 50, 200, 800 and 3,200. @kernel */
export function splineKnotCount(length: f64): i32 {
  if (length < 50) return i32(length);
  if (length < 200) return i32(geometricallyBetween(50, 100, (length - 50) / 150));
  if (length < 800) return i32(geometricallyBetween(100, 140, (length - 200) / 600));
  if (length < 3200) return i32(geometricallyBetween(140, 200, (length - 800) / 2400));
  return i32(200 + Math.pow(length - 3200, 0.2));
}
