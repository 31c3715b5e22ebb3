import { F64s } from "../span";

/**
 * For each point P = (x, y): how far along the segment from A to B its nearest place is,
 * t = clamp((P - A)·(B - A) / |B - A|², 0, 1), and its distance from A + t (B - A). A and B differ.
 * @kernel
 */
export function projectOnSegment(
  from: i32,
  to: i32,
  positions: F64s,
  segment: F64s,
  along: F64s,
  distances: F64s,
): void {
  const start = segment.vector(0);
  const step = f64x2.sub(segment.vector(2), start);
  const squaredLength = dot(step, step);
  for (let point = from; point < to; point++) {
    const place = positions.vector(2 * point);
    const t = min(max(dot(f64x2.sub(place, start), step) / squaredLength, 0), 1);
    const gap = f64x2.sub(place, f64x2.add(start, f64x2.mul(f64x2.splat(t), step)));
    along[point] = t;
    distances[point] = Math.sqrt(dot(gap, gap));
  }
}

/** @inline */
function dot(a: v128, b: v128): f64 {
  const products = f64x2.mul(a, b);
  return f64x2.extract_lane(products, 0) + f64x2.extract_lane(products, 1);
}
