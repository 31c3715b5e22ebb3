import { U8s } from "../span";

const MODULUS: u64 = 65521;
/** Bytes between reductions: few enough that no 32-bit lane overflows. */
const RUN = 4096;

/** @inline */
function sumLanes(lanes: v128): u64 {
  const pairs = i64x2.add(i64x2.extend_low_i32x4_u(lanes), i64x2.extend_high_i32x4_u(lanes));
  return i64x2.extract_lane(pairs, 0) + i64x2.extract_lane(pairs, 1);
}

/** Adler-32 (RFC 1950): a = 1 + the sum of the bytes, and b = the sum of a after each byte. */
export function adler32(bytes: U8s, length: i32): u32 {
  const firstWeights = i16x8(32, 30, 28, 26, 24, 22, 20, 18);
  const secondWeights = i16x8(16, 14, 12, 10, 8, 6, 4, 2);
  let a: u64 = 1;
  let b: u64 = 0;
  let at = 0;
  while (length - at >= 32) {
    const run = min(RUN, (length - at) & ~31);
    let sums = i32x4.splat(0);
    let earlier = sums;
    let weighted = sums;
    let odd = sums;
    for (const end = at + run; at < end; at += 32) {
      const first = bytes.vector(at);
      const second = bytes.vector(at + 16);
      earlier = i32x4.add(earlier, sums);
      // Shuffled integers are mostly planes of zeros.
      if (!v128.any_true(v128.or(first, second))) continue;
      // Both bytes of a pair get the even one's weight, and the odd one's excess is taken off below.
      const firstPairs = i16x8.extadd_pairwise_i8x16_u(first);
      const secondPairs = i16x8.extadd_pairwise_i8x16_u(second);
      sums = i32x4.add(sums, i32x4.extadd_pairwise_i16x8_s(i16x8.add(firstPairs, secondPairs)));
      odd = i32x4.add(odd, i32x4.extadd_pairwise_i16x8_s(i16x8.add(i16x8.shr_u(first, 8), i16x8.shr_u(second, 8))));
      weighted = i32x4.add(weighted, i32x4.dot_i16x8_s(firstPairs, firstWeights));
      weighted = i32x4.add(weighted, i32x4.dot_i16x8_s(secondPairs, secondWeights));
    }
    b = (b + a * u64(run) + 32 * sumLanes(earlier) + sumLanes(weighted) - sumLanes(odd)) % MODULUS;
    a = (a + sumLanes(sums)) % MODULUS;
  }
  for (; at < length; at++) {
    a += bytes[at];
    b += a;
  }
  return u32(((b % MODULUS) << 16) | (a % MODULUS));
}
