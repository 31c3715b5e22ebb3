// exp and ln of every lane, with IEEE's results for zero, negative, subnormal, infinite and NaN arguments.
import { mulAddF32x4, mulAddF64x2 } from "../linalg/vector";
import { F32s, F64s, Span } from "../span";

/** ln 2 in two parts. The first has so few bits that its product with an exponent is exact (Cody and Waite 1980). */
const LN2_HIGH: f64 = 0.6931471803691238;
const LN2_LOW: f64 = 1.9082149292705877e-10;
const LN2_HIGH_F32: f32 = 0.693359375;
const LN2_LOW_F32: f32 = -2.1219444e-4;

/** Adding 1.5 × 2^52, or 1.5 × 2^23, rounds to a whole number and leaves it in the low bits. */
const ROUNDER: f64 = 6755399441055744.0;
const ROUNDER_F32: f32 = 12582912.0;

/** (exp r - 1 - r) / r²: 1/2!, 1/3!, … */
const EXP_SERIES = memory.data<f64>([
  0.5, 0.16666666666666666, 0.041666666666666664, 0.008333333333333333, 0.001388888888888889, 0.0001984126984126984,
  2.48015873015873e-5, 2.7557319223985893e-6, 2.755731922398589e-7, 2.505210838544172e-8, 2.08767569878681e-9,
  1.6059043836821613e-10,
]);
const EXP_SERIES_F32 = memory.data<f32>([0.5, 0.166666667, 0.0416666667, 0.00833333333, 0.00138888889, 0.000198412698]);
/** (2 atanh s - 2s) / s³ in powers of s²: 2/3, 2/5, … */
const LOG_SERIES = memory.data<f64>([
  0.6666666666666666, 0.4, 0.2857142857142857, 0.2222222222222222, 0.18181818181818182, 0.15384615384615385,
  0.13333333333333333, 0.11764705882352941, 0.10526315789473684, 0.09523809523809523,
]);
const LOG_SERIES_F32 = memory.data<f32>([0.666666667, 0.4, 0.285714286, 0.222222222]);

/** c[0] + c[1] x @inline */
function line<T>(c: Span<T>, x: v128): v128 {
  return v128.add<T>(v128.mul<T>(c.splat(1), x), c.splat(0));
}

/** c[0] + … + c[3] x³, in two halves that need not wait for each other. @inline */
function cubic<T>(c: Span<T>, x: v128, square: v128): v128 {
  return v128.add<T>(v128.mul<T>(line<T>(c.from(2), x), square), line<T>(c, x));
}

/** exp x = 2^k exp r with |r| ≤ ln(2) / 2. 2^k is applied in two halves, as it may not be a normal number. */
export function expF64x2(x: v128): v128 {
  const clamped = f64x2.pmin(f64x2.pmax(x, f64x2.splat(-746)), f64x2.splat(710));
  const shifted = mulAddF64x2(clamped, f64x2.splat(Math.LOG2E), f64x2.splat(ROUNDER + 2046));
  const k = f64x2.sub(shifted, f64x2.splat(ROUNDER + 2046));
  const r = mulAddF64x2(k, f64x2.splat(-LN2_LOW), mulAddF64x2(k, f64x2.splat(-LN2_HIGH), clamped));
  const c = changetype<F64s>(EXP_SERIES);
  const r2 = f64x2.mul(r, r);
  const r4 = f64x2.mul(r2, r2);
  const high = mulAddF64x2(cubic<f64>(c.from(8), r, r2), r4, cubic<f64>(c.from(4), r, r2));
  const series = mulAddF64x2(high, r4, cubic<f64>(c, r, r2));
  const power = f64x2.add(mulAddF64x2(series, r2, r), f64x2.splat(1));
  const half = i64x2.shr_u(shifted, 1);
  return f64x2.mul(f64x2.mul(power, i64x2.shl(half, 52)), i64x2.shl(i64x2.sub(shifted, half), 52));
}

export function expF32x4(x: v128): v128 {
  const clamped = f32x4.pmin(f32x4.pmax(x, f32x4.splat(-104)), f32x4.splat(89));
  const shifted = mulAddF32x4(clamped, f32x4.splat(f32(Math.LOG2E)), f32x4.splat(ROUNDER_F32 + 254));
  const k = f32x4.sub(shifted, f32x4.splat(ROUNDER_F32 + 254));
  const r = mulAddF32x4(k, f32x4.splat(-LN2_LOW_F32), mulAddF32x4(k, f32x4.splat(-LN2_HIGH_F32), clamped));
  const c = changetype<F32s>(EXP_SERIES_F32);
  const r2 = f32x4.mul(r, r);
  const series = mulAddF32x4(line<f32>(c.from(4), r), f32x4.mul(r2, r2), cubic<f32>(c, r, r2));
  const power = f32x4.add(mulAddF32x4(series, r2, r), f32x4.splat(1));
  const half = i32x4.shr_u(shifted, 1);
  return f32x4.mul(f32x4.mul(power, i32x4.shl(half, 23)), i32x4.shl(i32x4.sub(shifted, half), 23));
}

/** With x = 2^k (1 + f) and s = f / (2 + f), ln(1 + f) = 2 atanh s = f - s (f - s² series). @inline */
function logOfParts<T>(k: v128, f: v128, s: v128, tail: v128, high: T, low: T): v128 {
  const small = v128.sub<T>(v128.mul<T>(k, v128.splat<T>(low)), v128.mul<T>(s, v128.sub<T>(f, tail)));
  return v128.add<T>(v128.mul<T>(k, v128.splat<T>(high)), v128.add<T>(f, small));
}

function logOfNormalF64x2(x: v128, exponentShift: f64): v128 {
  const rootHalf = f64x2.splat(Math.SQRT1_2);
  const offset = i64x2.add(x, i64x2.sub(f64x2.splat(1), rootHalf));
  const biased = v128.or(i64x2.shr_u(offset, 52), f64x2.splat(ROUNDER));
  const k = f64x2.sub(biased, f64x2.splat(ROUNDER + 1023 + exponentShift));
  const f = f64x2.sub(i64x2.add(i64x2.shr_u(i64x2.shl(offset, 12), 12), rootHalf), f64x2.splat(1));
  const s = f64x2.div(f, f64x2.add(f, f64x2.splat(2)));
  const c = changetype<F64s>(LOG_SERIES);
  const s2 = f64x2.mul(s, s);
  const s4 = f64x2.mul(s2, s2);
  const s8 = f64x2.mul(s4, s4);
  const high = mulAddF64x2(line<f64>(c.from(8), s2), s8, cubic<f64>(c.from(4), s2, s4));
  const series = mulAddF64x2(high, s8, cubic<f64>(c, s2, s4));
  return logOfParts<f64>(k, f, s, f64x2.mul(series, s2), LN2_HIGH, LN2_LOW);
}

/** For positive normal numbers only, in a loop that cannot afford a call. Gives ln x - `exponentShift` ln 2. @inline */
export function logOfNormalF32x4(x: v128, exponentShift: i32): v128 {
  const rootHalf = f32x4.splat(f32(Math.SQRT1_2));
  const offset = i32x4.sub(x, rootHalf);
  const k = f32x4.convert_i32x4_s(i32x4.sub(i32x4.shr_s(offset, 23), i32x4.splat(exponentShift)));
  const f = f32x4.sub(i32x4.add(i32x4.shr_u(i32x4.shl(offset, 9), 9), rootHalf), f32x4.splat(1));
  const s = f32x4.div(f, f32x4.add(f, f32x4.splat(2)));
  const s2 = f32x4.mul(s, s);
  const series = cubic<f32>(changetype<F32s>(LOG_SERIES_F32), s2, f32x4.mul(s2, s2));
  return logOfParts<f32>(k, f, s, f32x4.mul(series, s2), LN2_HIGH_F32, LN2_LOW_F32);
}

/** Mends the lanes of `logs` where x is not a positive normal number. `ofScaled` is right for subnormal ones. @inline */
function mendLogs<T>(x: v128, isNormal: v128, logs: v128, ofScaled: v128): v128 {
  const zero = v128.splat<T>(0);
  const infinity = v128.splat<T>(Infinity);
  let other = v128.bitselect(ofScaled, v128.splat<T>(NaN), v128.gt<T>(x, zero));
  other = v128.bitselect(v128.neg<T>(infinity), other, v128.eq<T>(x, zero));
  other = v128.bitselect(infinity, other, v128.eq<T>(x, infinity));
  return v128.bitselect(logs, other, isNormal);
}

export function logF64x2(x: v128): v128 {
  const logs = logOfNormalF64x2(x, 0);
  const isNormal = v128.and(f64x2.ge(x, f64x2.splat(f64.MIN_NORMAL_VALUE)), f64x2.lt(x, f64x2.splat(Infinity)));
  if (i64x2.all_true(isNormal)) return logs;
  return mendLogs<f64>(x, isNormal, logs, logOfNormalF64x2(f64x2.mul(x, f64x2.splat(f64(u64(1) << 52))), 52));
}

export function logF32x4(x: v128): v128 {
  const logs = logOfNormalF32x4(x, 0);
  const isNormal = v128.and(f32x4.ge(x, f32x4.splat(f32.MIN_NORMAL_VALUE)), f32x4.lt(x, f32x4.splat(Infinity)));
  if (i32x4.all_true(isNormal)) return logs;
  return mendLogs<f32>(x, isNormal, logs, logOfNormalF32x4(f32x4.mul(x, f32x4.splat(f32(1 << 23))), 23));
}
