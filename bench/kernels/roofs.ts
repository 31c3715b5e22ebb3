// The loops that find the roofs. Their operands come from memory and their results go back there, so that no compiler
// can fold or drop them.

/** Adds floats as they are, or for i32 the dot products of pairs of 16-bit numbers. */
function addTerm<T>(sum: v128, value: v128, factor: v128): v128 {
  return v128.add<T>(sum, isFloat<T>() ? value : i32x4.dot_i16x8_s(value, factor));
}

/**
 * Six multiplications and six additions a round, which fill the pipelines and fit the registers. Floats need no load.
 * Integers share pipelines between the two operations, and come nearer their peak if no product waits for another.
 */
function churn<T>(rounds: i32): void {
  let factor = v128.load(0);
  let a = v128.load(32);
  let b = v128.load(48);
  let c = v128.load(64);
  let d = v128.load(80);
  let e = v128.load(96);
  let f = v128.load(112);
  let sumA = a;
  let sumB = b;
  let sumC = c;
  let sumD = d;
  let sumE = e;
  let sumF = f;
  for (let round = 0; round < rounds; round++) {
    if (isFloat<T>()) {
      a = v128.mul<T>(a, factor);
      b = v128.mul<T>(b, factor);
      c = v128.mul<T>(c, factor);
      d = v128.mul<T>(d, factor);
      e = v128.mul<T>(e, factor);
      f = v128.mul<T>(f, factor);
    } else factor = v128.load(round & 16);
    sumA = addTerm<T>(sumA, a, factor);
    sumB = addTerm<T>(sumB, b, factor);
    sumC = addTerm<T>(sumC, c, factor);
    sumD = addTerm<T>(sumD, d, factor);
    sumE = addTerm<T>(sumE, e, factor);
    sumF = addTerm<T>(sumF, f, factor);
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
