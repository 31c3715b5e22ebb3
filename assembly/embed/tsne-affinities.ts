// t-SNE's input similarities (van der Maaten and Hinton 2008), kept for near neighbours only (van der Maaten 2014).
// `neighbors` and the arrays beside it are cells × k, and each row starts with the cell itself.
import { mulAddF32x4, sumF32x4 } from "../linalg/vector";
import { expF32x4 } from "../math/exp-log";
import { F32s, I32s } from "../span";

const BISECTIONS = 60;
const ENTROPY_TOLERANCE: f64 = 1e-5;
/** Keeps similarities clear of subnormal numbers, which are slow. */
const LEAST_EXPONENT: f32 = -30;

/** Writes exp(-β gap) / total to `out`, and returns the entropy. Lanes from `count` on get 0. */
function gaussianRow(gaps: F32s, count: i32, beta: f32, out: F32s): f64 {
  let totals = f32x4.splat(0);
  let moments = totals;
  for (let at = 0; at < count; at += 4) {
    const inRow = i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(count - at));
    const scaled = f32x4.mul(v128.and(gaps.vector(at), inRow), f32x4.splat(-beta));
    const exponents = f32x4.pmax(scaled, f32x4.splat(LEAST_EXPONENT));
    const values = v128.and(expF32x4(exponents), inRow);
    out.setVector(at, values);
    totals = f32x4.add(totals, values);
    moments = mulAddF32x4(values, exponents, moments);
  }
  const total = sumF32x4(totals);
  for (let at = 0; at < count; at += 4) out.setVector(at, f32x4.div(out.vector(at), f32x4.splat(total)));
  return Math.log(total) - sumF32x4(moments) / total;
}

/**
 * Replaces distances by p(j|i) ∝ exp(-β d²), where β gives each row the entropy ln(perplexity). `scratch` has
 * k + 4 places.
 * @kernel
 */
export function tsneConditionals(from: i32, to: i32, k: i32, perplexity: f64, distances: F32s, scratch: F32s): void {
  const wanted = Math.log(perplexity);
  const count = k - 1;
  for (let cell = from; cell < to; cell++) {
    // Squares are measured from the nearest's, in units of the farthest's, so that one bracket suits every scale.
    const row = distances.from(cell * k + 1);
    const nearest = f64(row[0]) * f64(row[0]);
    const spread = f64(row[count - 1]) * f64(row[count - 1]) - nearest;
    for (let at = 0; at < count; at++) row[at] = spread > 0 ? f32((f64(row[at]) * f64(row[at]) - nearest) / spread) : 0;
    let low: f64 = 1e-8;
    let high: f64 = 1e12;
    for (let step = 0; step < BISECTIONS; step++) {
      const beta = Math.sqrt(low * high);
      const excess = gaussianRow(row, count, f32(beta), scratch) - wanted;
      if (abs(excess) < ENTROPY_TOLERANCE) break;
      if (excess > 0) low = beta;
      else high = beta;
    }
    row.copyFrom(scratch, count);
  }
}

/** Where `value` is among the `count` values, or -1. */
function indexOf(values: I32s, count: i32, value: i32): i32 {
  for (let at = 0; at < count; at += 4) {
    const matches = i32x4.bitmask(i32x4.eq(values.vector(at), i32x4.splat(value)));
    if (matches !== 0) return at + ctz(matches) < count ? at + ctz(matches) : -1;
  }
  return -1;
}

/** `joint` gets p(j|i) + p(i|j), negated where i is not among j's neighbours. @kernel */
export function tsneJoint(from: i32, to: i32, k: i32, neighbors: I32s, conditionals: F32s, joint: F32s): void {
  for (let cell = from; cell < to; cell++) {
    for (let edge = cell * k + 1; edge < (cell + 1) * k; edge++) {
      const row = neighbors[edge] * k + 1;
      const back = indexOf(neighbors.from(row), k - 1, cell);
      joint[edge] = back < 0 ? -conditionals[edge] : conditionals[edge] + conditionals[row + back];
    }
  }
}

/** Counts for each cell the others that list it without being listed. @kernel */
export function countTsneEdges(from: i32, to: i32, k: i32, neighbors: I32s, joint: F32s, counts: I32s): void {
  for (let cell = from; cell < to; cell++) {
    for (let edge = cell * k + 1; edge < (cell + 1) * k; edge++) counts[neighbors[edge]] += i32(joint[edge] < 0);
  }
}

/** Writes the symmetric graph. A cell's own neighbours come first; `cursors` start just after them. @kernel */
export function fillTsneEdges(
  from: i32,
  to: i32,
  k: i32,
  neighbors: I32s,
  joint: F32s,
  starts: I32s,
  cursors: I32s,
  targets: I32s,
  affinities: F32s,
): void {
  for (let cell = from; cell < to; cell++) {
    for (let edge = cell * k + 1, at = starts[cell]; edge < (cell + 1) * k; edge++, at++) {
      const other = neighbors[edge];
      targets[at] = other;
      affinities[at] = abs(joint[edge]);
      if (joint[edge] >= 0) continue;
      targets[cursors[other]] = cell;
      affinities[cursors[other]] = -joint[edge];
      cursors[other] += 1;
    }
  }
}
