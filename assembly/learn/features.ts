import { sortF32 } from "../math/sort";
import { Bytes, F32s, I32s, lowerBound, U16s } from "../span";

export const BINS = 64;

/** The place of a feature's bin in a histogram: four features lie side by side, bin after bin. @inline */
export function slotOf(feature: i32, bin: i32): i32 {
  return (feature >> 2) * 4 * BINS + 4 * bin + (feature & 3);
}

/** @inline */
export function binOf(slot: i32): i32 {
  return (slot >> 2) & (BINS - 1);
}

/** A threshold that `low` is under and `high` is not: halfway, unless they are adjacent floats. @inline */
export function between(low: f32, high: f32): f32 {
  const middle = low * 0.5 + high * 0.5;
  return middle > low ? middle : high;
}

/** Sorts each feature of `points` (rows × features) into `sorted`, with its rows in `orders` (both features × rows). @kernel */
export function sortTreeFeatures(
  from: i32,
  to: i32,
  points: F32s,
  nRows: i32,
  nFeatures: i32,
  sorted: F32s,
  orders: I32s,
  scratch: Bytes,
): void {
  for (let feature = from; feature < to; feature++) {
    const own = sorted.from(feature * nRows);
    for (let row = 0; row < nRows; row++) own[row] = points[row * nFeatures + feature];
    sortF32(own, nRows, orders.from(feature * nRows), scratch);
  }
}

/** The upper bounds of bins of about equal numbers of rows. With few distinct values, each has a bin. @kernel */
export function cutTreeFeatures(from: i32, to: i32, sorted: F32s, nRows: i32, cuts: F32s): void {
  for (let feature = from; feature < to; feature++) {
    const values = sorted.from(feature * nRows);
    const own = cuts.from(feature * BINS);
    let changes = 0;
    for (let at = 1; at < nRows; at++) changes += i32(values[at] !== values[at - 1]);
    let bin = 0;
    for (let at = 1, start = 0; at < nRows && bin < BINS - 1; at++) {
      if (values[at] === values[at - 1]) continue;
      if (changes < BINS - bin || (at - start) * (BINS - bin) >= nRows - start) {
        own[bin++] = between(values[at - 1], values[at]);
        start = at;
      }
      changes--;
    }
    for (; bin < BINS; bin++) own[bin] = Infinity;
  }
}

/** Each value's place in a histogram, rows × features. @kernel */
export function binTreeFeatures(from: i32, to: i32, points: F32s, nFeatures: i32, cuts: F32s, slots: U16s): void {
  for (let row = from; row < to; row++) {
    for (let feature = 0, at = row * nFeatures; feature < nFeatures; feature++, at++) {
      const own = cuts.from(feature * BINS);
      const bin = lowerBound<f32>(own, 0, BINS - 1, points[at]);
      slots[at] = u16(slotOf(feature, bin + i32(own[bin] === points[at])));
    }
  }
}
