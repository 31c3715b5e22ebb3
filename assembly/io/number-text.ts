// Numbers as decimal text.
import { Span } from "../span";

/**
 * For each n from `LEAST_POWER` on, the leading 128 bits of 10^n, rounded up: the low word, and then the high one.
 * src/io/write/table-rows.ts makes it.
 */
export type Powers = Span<u64>;

const LEAST_POWER = -292;
const ZERO: u32 = 48;
const ZEROS: u64 = 0x3030303030303030;
const POINT: u8 = 46;
const MINUS: u8 = 45;
const PLUS: u8 = 43;
const LETTER_E: u8 = 101;
const IMPLIED_BIT: u64 = 1 << 52;
const MOST_DIGITS = 17;
/** JavaScript uses an exponent once the point lies this far to the left of the first digit, or further to the right. */
const LEFT_POINT = -6;
const RIGHT_POINT = 21;
/** Where digits wait, beyond the longest text. */
const SCRATCH = 64;

/** @inline */
export function writeWhole(start: usize, value: u32): usize {
  let end = start + 1;
  for (let power: u64 = 10; power <= u64(value); power *= 10) end++;
  for (let at = end, rest = value; at > start; rest /= 10) store<u8>(--at, ZERO + (rest % 10));
  return end;
}

/** The upper 64 bits of a × b. @inline */
function upperProduct(a: u64, b: u64): u64 {
  const aLow = u64(u32(a));
  const bLow = u64(u32(b));
  const first = (a >> 32) * bLow + ((aLow * bLow) >> 32);
  const second = aLow * (b >> 32) + u64(u32(first));
  return (a >> 32) * (b >> 32) + (first >> 32) + (second >> 32);
}

/** x × power / 2^128, rounded down, and made odd if more than the power's own rounding was lost. @inline */
function scaled(x: u64, power: Powers): u64 {
  const carried = upperProduct(x, power[0]);
  const fraction = x * power[1] + carried;
  return (upperProduct(x, power[1]) + u64(fraction < carried)) | u64(fraction > 1);
}

/** Eight characters, with leading zeros. Each step halves all the groups of digits at once. @inline */
function eightDigits(value: u32): u64 {
  const fours = u64(value / 10_000) | (u64(value % 10_000) << 32);
  const hundreds = ((fours * 10_486) >> 20) & 0x0000007f0000007f;
  const twos = hundreds | ((fours - 100 * hundreds) << 16);
  const tens = ((twos * 103) >> 10) & 0x000f000f000f000f;
  return ZEROS | tens | ((twos - 10 * tens) << 8);
}

/** @inline */
function copyDigits(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  store<u8>(to, load<u8>(from, 16), 16);
}

/** digits × 10^exponent, laid out as JavaScript does. */
function writeDecimal(start: usize, digits: u64, exponent: i32): usize {
  const leading = u32(digits / 100_000_000);
  let first = start + SCRATCH;
  let end = first + MOST_DIGITS;
  store<u8>(first, ZERO + leading / 100_000_000);
  store<u64>(first, eightDigits(leading % 100_000_000), 1);
  store<u64>(first, eightDigits(u32(digits - u64(leading) * 100_000_000)), 9);
  while (load<u8>(first) === ZERO) first++;
  const point = i32(end - first) + exponent;
  while (load<u8>(end - 1) === ZERO) end--;
  const length = i32(end - first);

  if (point > LEFT_POINT && point <= 0) {
    store<u64>(start, ZEROS);
    store<u8>(start, POINT, 1);
    copyDigits(start + 2 - point, first);
    return start + 2 - point + length;
  }
  const isPlain = point > 0 && point <= RIGHT_POINT;
  const before = isPlain ? point : 1;
  let at = start + before;
  copyDigits(start, first);
  if (length > before) {
    store<u8>(at, POINT);
    copyDigits(at + 1, first + before);
    at = start + length + 1;
  } else {
    for (let place = length; place < before; place++) store<u8>(start + place, ZERO);
  }
  if (isPlain) return at;
  store<u8>(at, LETTER_E);
  store<u8>(at, point > 0 ? PLUS : MINUS, 1);
  return writeWhole(at + 2, abs(point - 1));
}

/**
 * The shortest decimal that reads back as a positive float, and of those the nearest, by Schubfach (Giulietti 2020).
 * In a unit 10^k that is at most as wide as the interval which rounds to the float, and more than a tenth of it, that
 * interval holds one or both of the whole numbers beside the float, and at most one multiple of ten.
 */
function writeShortest(start: usize, value: f64, powers: Powers): usize {
  const bits = reinterpret<u64>(value);
  const biased = i32(bits >> 52);
  const significand = (bits & (IMPLIED_BIT - 1)) | (biased > 0 ? IMPLIED_BIT : 0);
  const twos = max(biased, 1) - 1075;
  // Below a power of two, floats are twice as dense.
  const isLopsided = significand === IMPLIED_BIT && biased > 1;
  // The factors are log10(2), log10(4/3) and log2(10) in fixed point.
  const k = (twos * 1_262_611 - (isLopsided ? 524_031 : 0)) >> 22;
  const shift = u64(twos + ((-k * 1_741_647) >> 19) + 1);
  const power = powers.from(2 * (-k - LEAST_POWER));

  // These count quarters of the unit. The interval's ends round to an even significand only.
  const middle = scaled((4 * significand) << shift, power);
  const low = scaled((4 * significand - 2 + u64(isLopsided)) << shift, power) + (significand & 1);
  const high = scaled((4 * significand + 2) << shift, power) - (significand & 1);
  const below = middle >> 2;
  const ten = (below / 10) * 10;
  if (ten > 0 && low <= 4 * ten) return writeDecimal(start, ten, k);
  if (ten > 0 && 4 * (ten + 10) <= high) return writeDecimal(start, ten + 10, k);
  const isNearerAbove = (middle & 3) + (below & 1) > 2;
  const goesUp = low > 4 * below || (isNearerAbove && 4 * (below + 1) <= high);
  return writeDecimal(start, below + u64(goesUp), k);
}

/** What `String(value)` gives, but "Inf" for infinity and nothing for NaN. It may touch 128 bytes. @inline */
export function writeNumber(start: usize, value: f64, powers: Powers): usize {
  if (isNaN(value)) return start;
  store<u8>(start, MINUS);
  const at = start + usize(value < 0);
  const size = abs(value);
  if (f64(u32(size)) === size) return writeWhole(at, u32(size));
  if (size < Infinity) return writeShortest(at, size, powers);
  store<u32>(at, 0x666e49); // "Inf"
  return at + 3;
}
