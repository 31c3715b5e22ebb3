import { F64s, U8s } from "../span";

/**
 * Marks the points, given as (x, y), that lie in a polygon or on its outline. A point is inside when a ray to its right
 * crosses the outline an odd number of times. Two points go at a time.
 * @kernel
 */
export function pointsInPolygon(from: i32, to: i32, points: F64s, corners: F64s, nCorners: i32, inside: U8s): void {
  const zero = f64x2.splat(0);
  for (let point = from; point < to; point += 2) {
    const xs = f64x2.shuffle(points.vector(2 * point), points.vector(2 * point + 2), 0, 2);
    const ys = f64x2.shuffle(points.vector(2 * point), points.vector(2 * point + 2), 1, 3);
    let odd = zero;
    let touching = zero;
    for (let corner = 0, last = nCorners - 1; corner < nCorners; last = corner++) {
      const ax = f64x2.sub(corners.splat(2 * last), xs);
      const ay = f64x2.sub(corners.splat(2 * last + 1), ys);
      const bx = f64x2.sub(corners.splat(2 * corner), xs);
      const by = f64x2.sub(corners.splat(2 * corner + 1), ys);
      const turn = f64x2.sub(f64x2.mul(ax, by), f64x2.mul(ay, bx));
      const isBetween = f64x2.le(f64x2.add(f64x2.mul(ax, bx), f64x2.mul(ay, by)), zero);
      touching = v128.or(touching, v128.and(f64x2.eq(turn, zero), isBetween));
      const startsBelow = f64x2.gt(ay, zero);
      const spans = v128.xor(startsBelow, f64x2.gt(by, zero));
      const isRight = v128.bitselect(f64x2.lt(turn, zero), f64x2.gt(turn, zero), startsBelow);
      odd = v128.xor(odd, v128.and(spans, isRight));
    }
    const bits = i64x2.bitmask(v128.or(odd, touching));
    inside[point] = u8(bits & 1);
    if (point + 1 < to) inside[point + 1] = u8(bits >> 1);
  }
}
