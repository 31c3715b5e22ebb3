// Stores values and indices in the narrowest type that loses nothing, in place.

import { F64s, U32s } from "../span";
import { Storage } from "../sparse/cells";
import { Report } from "./report";

/** Adding this to a whole number below 2^32 leaves the number in the low word. */
const TWO_TO_52: f64 = 4503599627370496;

/** Fills in the report's size, storage, min, max and whole. False if a value is not finite. */
export function surveyValues(values: F64s, size: i32, report: Report): bool {
  if (size & 1) values[size] = values[0];
  let low = f64x2.splat(Infinity);
  let high = f64x2.splat(-Infinity);
  let fractional = i64x2.splat(0);
  for (let k = 0; k < size; k += 2) {
    const pair = values.vector(k);
    low = f64x2.pmin(low, pair);
    high = f64x2.pmax(high, pair);
    fractional = v128.or(fractional, f64x2.ne(f64x2.nearest(pair), pair));
  }
  const whole = !v128.any_true(fractional);
  report.size = size;
  report.min = min(f64x2.extract_lane(low, 0), f64x2.extract_lane(low, 1));
  report.max = max(f64x2.extract_lane(high, 0), f64x2.extract_lane(high, 1));
  report.whole = f64(whole);
  if (whole && report.min >= 0 && report.max <= f64(u32.MAX_VALUE)) {
    report.storage = report.max < 256 ? Storage.U8 : report.max < 65536 ? Storage.U16 : Storage.U32;
    return true;
  }
  let inexact = i64x2.splat(0);
  let infinite = inexact;
  for (let k = 0; k < size; k += 2) {
    const pair = values.vector(k);
    inexact = v128.or(inexact, f64x2.ne(f64x2.promote_low_f32x4(f32x4.demote_f64x2_zero(pair)), pair));
    infinite = v128.or(infinite, f64x2.sub(pair, pair));
  }
  report.storage = v128.any_true(inexact) ? Storage.F64 : Storage.F32;
  return !v128.any_true(infinite);
}

export function narrowWords(words: U32s, size: i32, storage: i32): void {
  if (storage === Storage.U32) return;
  for (let k = 0; k < size; k += 8) {
    const halves = i16x8.narrow_i32x4_u(words.vector(k), words.vector(k + 4));
    if (storage === Storage.U16) words.as<u16>().setVector(k, halves);
    else v128.store64_lane(words.as<u8>().address(k), i8x16.narrow_i16x8_u(halves, halves), 0);
  }
}

export function narrowValues(values: F64s, size: i32, storage: i32): void {
  const words = values.as<u32>();
  if (storage === Storage.F32) {
    for (let k = 0; k < size; k += 2) v128.store64_lane(words.address(k), f32x4.demote_f64x2_zero(values.vector(k)), 0);
  } else if (storage !== Storage.F64) {
    const shift = f64x2.splat(TWO_TO_52);
    for (let k = 0; k < size; k += 4) {
      const first = f64x2.add(values.vector(k), shift);
      words.setVector(k, v128.shuffle<u32>(first, f64x2.add(values.vector(k + 2), shift), 0, 2, 4, 6));
    }
    narrowWords(words, size, storage);
  }
}

/** As `geneIndexType` in src/data/matrix.ts. @inline */
export function geneStorage(nGenes: i32): i32 {
  return nGenes <= 65536 ? Storage.U16 : Storage.U32;
}
