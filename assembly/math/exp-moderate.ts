import { mulAddF64x2 } from "../linalg/vector";
import { F64s } from "../span";

/** log2 e, -ln 2, and 1.5 × 2^52 + 1023: adding that rounds to a whole number, and leaves its exponent in the low bits. */
const REDUCTION = memory.data<f64>([1.4426950408889634, -0.6931471805599453, 6755399441056767.0]);
/** 1/0!, 1/1!, …, 1/11! */
const SERIES = memory.data<f64>([
  1, 1, 0.5, 0.16666666666666666, 0.041666666666666664, 0.008333333333333333, 0.001388888888888889,
  0.0001984126984126984, 2.48015873015873e-5, 2.7557319223985893e-6, 2.755731922398589e-7, 2.505210838544172e-8,
]);

/** c[at] + c[at + 1] r + r² × higher @inline */
function twoTerms(at: i32, r: v128, square: v128, higher: v128): v128 {
  const c = changetype<F64s>(SERIES);
  return mulAddF64x2(higher, square, mulAddF64x2(c.splat(at + 1), r, c.splat(at)));
}

/**
 * x becomes exp x, to 3e-14 for |x| ≤ 100. An odd length is rounded up. Without `expF64x2`'s range checks and a call for
 * each vector it takes about half the time.
 */
export function expOfModerate(x: F64s, length: i32): void {
  const c = changetype<F64s>(SERIES);
  const reduction = changetype<F64s>(REDUCTION);
  for (let at = 0; at < length; at += 2) {
    const shifted = mulAddF64x2(x.vector(at), reduction.splat(0), reduction.splat(2));
    const r = mulAddF64x2(f64x2.sub(shifted, reduction.splat(2)), reduction.splat(1), x.vector(at));
    const square = f64x2.mul(r, r);
    const high = twoTerms(6, r, square, twoTerms(8, r, square, mulAddF64x2(c.splat(11), r, c.splat(10))));
    const power = twoTerms(0, r, square, twoTerms(2, r, square, twoTerms(4, r, square, high)));
    x.setVector(at, f64x2.mul(power, i64x2.shl(shifted, 52)));
  }
}
