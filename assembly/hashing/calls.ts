// From a value for each tag and cell to a call for each cell. Values are tags × cells throughout this folder.
import { F64s, I32s } from "../span";

/** A call is a tag's index, or one of these. Repeated in src/droplets/hashing/calls.ts. */
export const NEGATIVE = -1;
export const DOUBLET = -2;
export const DISCORDANT = -3;

/** The call of a cell with so many positive tags, of which `tag` is one. @inline */
export function callOf(positives: i32, tag: i32): i32 {
  return positives === 0 ? NEGATIVE : positives === 1 ? tag : DOUBLET;
}

/** A tag is positive above its cut-off, or with `inclusive` from it on. Chunks must start at even cells. @kernel */
export function callByCutoffs(
  from: i32,
  to: i32,
  values: F64s,
  nCells: i32,
  nTags: i32,
  cutoffs: F64s,
  inclusive: bool,
  calls: I32s,
): void {
  for (let cell = from; cell < to; cell += 2) {
    let positives = i64x2.splat(0);
    let last = positives;
    for (let tag = 0; tag < nTags; tag++) {
      const pair = values.vector(tag * nCells + cell);
      const passes = inclusive ? f64x2.ge(pair, cutoffs.splat(tag)) : f64x2.gt(pair, cutoffs.splat(tag));
      positives = i64x2.sub(positives, passes);
      last = v128.bitselect(i64x2.splat(tag), last, passes);
    }
    calls[cell] = callOf(i32x4.extract_lane(positives, 0), i32x4.extract_lane(last, 0));
    calls[cell + 1] = callOf(i32x4.extract_lane(positives, 2), i32x4.extract_lane(last, 2));
  }
}

/**
 * Each cell's two largest of (value + offset) / the tag's divisor, and the tag of the largest: the first on ties.
 * Chunks must start at even cells.
 * @kernel
 */
export function topTwoTags(
  from: i32,
  to: i32,
  values: F64s,
  nCells: i32,
  nTags: i32,
  offset: f64,
  divisors: F64s,
  best: I32s,
  first: F64s,
  second: F64s,
): void {
  for (let cell = from; cell < to; cell += 2) {
    let top = f64x2.splat(-Infinity);
    let next = top;
    let leader = i64x2.splat(0);
    for (let tag = 0; tag < nTags; tag++) {
      const pair = f64x2.div(f64x2.add(values.vector(tag * nCells + cell), f64x2.splat(offset)), divisors.splat(tag));
      leader = v128.bitselect(i64x2.splat(tag), leader, f64x2.gt(pair, top));
      next = f64x2.pmax(next, f64x2.pmin(top, pair));
      top = f64x2.pmax(top, pair);
    }
    first.setVector(cell, top);
    second.setVector(cell, next);
    best[cell] = i32x4.extract_lane(leader, 0);
    best[cell + 1] = i32x4.extract_lane(leader, 2);
  }
}
