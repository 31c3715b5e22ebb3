import { F64s } from "../span";

/** The sum of a vector's two lanes. @inline */
export function sumF64x2(lanes: v128): f64 {
  return f64x2.extract_lane(lanes, 0) + f64x2.extract_lane(lanes, 1);
}

/** The sum of a vector's four lanes. @inline */
export function sumF32x4(lanes: v128): f32 {
  const pairs = f32x4.add(lanes, f32x4.shuffle(lanes, lanes, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

/** a b + c, rounded twice as on every machine. @inline */
export function mulAddF64x2(a: v128, b: v128, c: v128): v128 {
  return f64x2.add(f64x2.mul(a, b), c);
}

/** a b + c, rounded twice as on every machine. @inline */
export function mulAddF32x4(a: v128, b: v128, c: v128): v128 {
  return f32x4.add(f32x4.mul(a, b), c);
}

/** x · y @kernel */
export function dot(x: F64s, y: F64s, length: i32): f64 {
  let a = f64x2.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let i = 0;
  for (; i + 8 <= length; i += 8) {
    const left = x.from(i);
    const right = y.from(i);
    a = mulAddF64x2(left.vector(0), right.vector(0), a);
    b = mulAddF64x2(left.vector(2), right.vector(2), b);
    c = mulAddF64x2(left.vector(4), right.vector(4), c);
    d = mulAddF64x2(left.vector(6), right.vector(6), d);
  }
  let total = sumF64x2(f64x2.add(f64x2.add(a, b), f64x2.add(c, d)));
  for (; i < length; i++) total += x[i] * y[i];
  return total;
}

/** The sum of x. @kernel */
export function sum(x: F64s, length: i32): f64 {
  let a = f64x2.splat(0);
  let b = a;
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    a = f64x2.add(a, x.vector(i));
    b = f64x2.add(b, x.vector(i + 2));
  }
  let total = sumF64x2(f64x2.add(a, b));
  for (; i < length; i++) total += x[i];
  return total;
}

/** y += factor × x @kernel */
export function addScaled(y: F64s, factor: f64, x: F64s, length: i32): void {
  const factors = f64x2.splat(factor);
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    const source = x.from(i);
    const target = y.from(i);
    target.setVector(0, mulAddF64x2(factors, source.vector(0), target.vector(0)));
    target.setVector(2, mulAddF64x2(factors, source.vector(2), target.vector(2)));
  }
  for (; i < length; i++) y[i] += factor * x[i];
}

/** x *= factor @kernel */
export function scale(x: F64s, factor: f64, length: i32): void {
  const factors = f64x2.splat(factor);
  let i = 0;
  for (; i + 2 <= length; i += 2) x.setVector(i, f64x2.mul(factors, x.vector(i)));
  if (i < length) x[i] *= factor;
}

/** x = 0. @kernel */
export function clearVector(x: F64s, length: i32): void {
  x.clear(length);
}
