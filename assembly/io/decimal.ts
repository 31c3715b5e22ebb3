// Decimal text to 64-bit floats.
import { F64s } from "../span";

const ZERO: u32 = 48;
const POINT: u8 = 46;
const MINUS: u8 = 45;
const PLUS: u8 = 43;
const LOWER_CASE: u32 = 0x20202020;
/** The largest power of ten that a float holds exactly. */
const EXACT_POWER = 22;
/** Digits after the nineteenth cannot change a float. */
const DIGITS_FULL: u64 = 1_000_000_000_000_000_000;
/** 2^27 + 1, which splits a float into halves whose products are exact (Dekker 1971). */
const SPLITTER: f64 = 134217729;

/** The digit at an address, or 10 or more for any other character. @inline */
function digitAt(address: usize): u32 {
  return u32(load<u8>(address)) - ZERO;
}

/** a × b - product, exactly, where `product` is a × b rounded. */
function productError(a: f64, b: f64, product: f64): f64 {
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  const error = aHigh * bHigh - product + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
  return isFinite(error) ? error : 0;
}

/** digits × 10^exponent, carried in two floats so that it is rounded only once. */
function scaleByTen(digits: u64, exponent: i32): f64 {
  let high = f64(digits);
  let low = f64(i64(digits - u64(high)));
  for (let left = abs(exponent); left > 0 && isFinite(high); left -= EXACT_POWER) {
    let power: f64 = 1;
    for (let i = min(left, EXACT_POWER); i > 0; i--) power *= 10;
    const next = exponent > 0 ? high * power : high / power;
    if (exponent > 0) low = productError(high, power, next) + low * power;
    else low = (high - next * power - productError(next, power, next * power) + low) / power;
    high = next;
  }
  return isFinite(high) ? high + low : high;
}

/** Reads a number, NaN, NA or Inf into `out[0]`. Returns the address after it, or `start` if there is none. */
export function parseDecimal(start: usize, out: F64s): usize {
  let at = start;
  const sign: f64 = load<u8>(at) === MINUS ? -1 : 1;
  if (sign < 0 || load<u8>(at) === PLUS) at++;
  const word = load<u32>(at) | LOWER_CASE;
  const isInfinity = (word & 0xffffff) === 0x666e69; // "inf"
  if (isInfinity || (word & 0xffff) === 0x616e /* "na" */) {
    out[0] = isInfinity ? sign * Infinity : NaN;
    while (load<u8>(at) > 32) at++;
    return at;
  }

  let digits: u64 = 0;
  let exponent = 0;
  let hasDigit = false;
  for (let fraction = false; digitAt(at) < 10 || (!fraction && load<u8>(at) === POINT); at++) {
    if (load<u8>(at) === POINT) {
      fraction = true;
      continue;
    }
    hasDigit = true;
    exponent += i32(digits >= DIGITS_FULL) - i32(fraction);
    if (digits < DIGITS_FULL) digits = digits * 10 + digitAt(at);
  }
  if (!hasDigit) return start;
  if ((load<u8>(at) | 0x20) === 0x65 /* "e" */) {
    const negative = load<u8>(++at) === MINUS;
    if (negative || load<u8>(at) === PLUS) at++;
    if (digitAt(at) >= 10) return start;
    let written = 0;
    while (digitAt(at) < 10) written = min(9999, written * 10 + i32(digitAt(at++)));
    exponent += negative ? -written : written;
  }
  for (; exponent < 0 && digits % 10 === 0; exponent++) digits /= 10;
  out[0] = sign * scaleByTen(digits, exponent);
  return at;
}
