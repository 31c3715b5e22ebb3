import { mulAddF32x4, sumF64x2 } from "../linalg/vector";
import { F32s, F64s, I32s, U16s } from "../span";

// The two smoothest non-constant vectors on the fuzzy graph, as (x, y) pairs: the leading eigenvectors of the random
// walk P = D⁻¹ W, which are orthogonal under the weights D.

/** Two cells' (x, y). @inline */
export function twoPoints(points: F32s, first: i32, second: i32): v128 {
  return v128.load64_lane(points.address(2 * second), v128.load64_zero(points.address(2 * first)), 1);
}

/** older = ofWalk × P current + ofCurrent × current + ofOlder × older: a step of a Chebyshev recurrence. @kernel */
export function walkStep(
  from: i32,
  to: i32,
  starts: I32s,
  tails: I32s,
  rates: U16s,
  degrees: F64s,
  ofWalk: f32,
  ofCurrent: f32,
  ofOlder: f32,
  current: F32s,
  older: F32s,
): void {
  for (let cell = from; cell < to; cell++) {
    let even = f32x4.splat(0);
    let odd = even;
    for (let edge = starts[cell], end = starts[cell + 1]; edge < end; edge += 4) {
      const weights = f32x4.convert_i32x4_s(v128.load16x4_u(rates.address(edge)));
      const own = tails.from(edge);
      even = mulAddF32x4(f32x4.shuffle(weights, weights, 0, 0, 1, 1), twoPoints(current, own[0], own[1]), even);
      odd = mulAddF32x4(f32x4.shuffle(weights, weights, 2, 2, 3, 3), twoPoints(current, own[2], own[3]), odd);
    }
    const sums = f32x4.add(even, odd);
    const factor = ofWalk / f32(max(1, degrees[cell]));
    let next = f32x4.mul(f32x4.add(sums, f32x4.shuffle(sums, sums, 2, 3, 0, 1)), f32x4.splat(factor));
    next = mulAddF32x4(v128.load64_zero(current.address(2 * cell)), f32x4.splat(ofCurrent), next);
    next = mulAddF32x4(v128.load64_zero(older.address(2 * cell)), f32x4.splat(ofOlder), next);
    v128.store64_lane(older.address(2 * cell), next, 0);
  }
}

/** @inline */
function pointAt(points: F32s, cell: i32): v128 {
  return f64x2.promote_low_f32x4(v128.load64_zero(points.address(2 * cell)));
}

/** Gives x and y mean 0, variance 1 and no covariance, under `weights`. A vector with nothing left becomes 0. @kernel */
export function whitenPoints(nCells: i32, weights: F64s, points: F32s): void {
  let total = 0.0;
  let means = f64x2.splat(0);
  for (let cell = 0; cell < nCells; cell++) {
    total += weights[cell];
    means = f64x2.add(means, f64x2.mul(weights.splat(cell), pointAt(points, cell)));
  }
  if (total === 0) return;
  means = f64x2.div(means, f64x2.splat(total));
  let squares = f64x2.splat(0);
  let products = squares;
  for (let cell = 0; cell < nCells; cell++) {
    const point = f64x2.sub(pointAt(points, cell), means);
    const weighted = f64x2.mul(weights.splat(cell), point);
    squares = f64x2.add(squares, f64x2.mul(weighted, point));
    products = f64x2.add(products, f64x2.mul(weighted, f64x2.shuffle(point, point, 1, 0)));
  }
  const xx = f64x2.extract_lane(squares, 0) / total;
  const slope = xx > 0 ? sumF64x2(products) / (2 * total * xx) : 0;
  const yy = f64x2.extract_lane(squares, 1) / total - slope * slope * xx;
  for (let cell = 0; cell < nCells; cell++) {
    const x = points[2 * cell] - f64x2.extract_lane(means, 0);
    const y = points[2 * cell + 1] - f64x2.extract_lane(means, 1) - slope * x;
    points[2 * cell] = xx > 0 ? f32(x / Math.sqrt(xx)) : 0;
    points[2 * cell + 1] = yy > 0 ? f32(y / Math.sqrt(yy)) : 0;
  }
}

/** The lesser Rayleigh quotient of whitened x and y, given `walked` = P points. @kernel */
export function leastSmoothness(nCells: i32, weights: F64s, points: F32s, walked: F32s): f64 {
  let total = 0.0;
  let sums = f64x2.splat(0);
  for (let cell = 0; cell < nCells; cell++) {
    total += weights[cell];
    sums = f64x2.add(sums, f64x2.mul(weights.splat(cell), f64x2.mul(pointAt(points, cell), pointAt(walked, cell))));
  }
  return min(f64x2.extract_lane(sums, 0), f64x2.extract_lane(sums, 1)) / max(1, total);
}
