// The loops that find the roofs. Their operands come from memory and their results go back there, so that no compiler
// can fold or drop them.

/** A product of floats, or for i32 the dot products of pairs of 16-bit numbers. */
function times<T>(a: v128, b: v128): v128 {
  return isFloat<T>() ? v128.mul<T>(a, b) : i32x4.dot_i16x8_s(a, b);
}

/** Six chains of multiplications and six of additions, which fill the pipelines and fit the registers. */
function churn<T>(rounds: i32): void {
  const factor = v128.load(0);
  let a = v128.load(16);
  let b = v128.load(32);
  let c = v128.load(48);
  let d = v128.load(64);
  let e = v128.load(80);
  let f = v128.load(96);
  let sumA = a;
  let sumB = b;
  let sumC = c;
  let sumD = d;
  let sumE = e;
  let sumF = f;
  for (let round = 0; round < rounds; round++) {
    a = times<T>(a, factor);
    sumA = v128.add<T>(sumA, a);
    b = times<T>(b, factor);
    sumB = v128.add<T>(sumB, b);
    c = times<T>(c, factor);
    sumC = v128.add<T>(sumC, c);
    d = times<T>(d, factor);
    sumD = v128.add<T>(sumD, d);
    e = times<T>(e, factor);
    sumE = v128.add<T>(sumE, e);
    f = times<T>(f, factor);
    sumF = v128.add<T>(sumF, f);
  }
  v128.store(128, v128.add<T>(v128.add<T>(sumA, sumB), v128.add<T>(sumC, v128.add<T>(sumD, v128.add<T>(sumE, sumF)))));
}

export function churnF32(rounds: i32): void {
  churn<f32>(rounds);
}

export function churnF64(rounds: i32): void {
  churn<f64>(rounds);
}

export function churnI16(rounds: i32): void {
  churn<i32>(rounds);
}

/** Adds up the 32-bit words of the first `bytes` bytes, a multiple of 64. */
export function sumWords(bytes: usize): i32 {
  let total = i32x4.splat(0);
  for (let at: usize = 0; at < bytes; at += 64) {
    const low = i32x4.add(v128.load(at), v128.load(at, 16));
    total = i32x4.add(total, i32x4.add(low, i32x4.add(v128.load(at, 32), v128.load(at, 48))));
  }
  return (
    i32x4.extract_lane(total, 0) +
    i32x4.extract_lane(total, 1) +
    i32x4.extract_lane(total, 2) +
    i32x4.extract_lane(total, 3)
  );
}
