// RCTD's log-likelihood of a count k at the rate x (Cable et al. 2022): a Poisson whose rate is multiplied by exp(σ u),
// where u is normal within ±3 and has inverse-square tails.
//
//     Q(k, x) = ln Σ_j Poisson(k; x exp(j h)) p(j h / σ) h / σ,   h = 0.004, j from -5000 to 5000
//
// Q is worked out at 439 knots, and each count's values are joined by a natural cubic spline in x. A table is
// counts × 2 rows × intervals × the four coefficients of 1, x, x² and x³. A count's rows are Q(k, x) and its excess
// Q(k, x) - Q(0, x). A sparse spot's likelihood is Q(0, x) summed over all genes, plus the excess of those that it has.
import { mulAddF64x2, sumF64x2 } from "../../linalg/vector";
import { expF64x2 } from "../../math/exp-log";
import { logGamma } from "../../math/gamma";
import { logNormalDensity, logNormalTail } from "../../math/normal";
import { F64s, U16s } from "../../span";

const KNOTS = 439;
/** The numbers in a table's row. */
export const ROW_LENGTH = 4 * (KNOTS - 1);
export const MIN_RATE: f64 = 1e-4;
export const MAX_RATE: f64 = 1600 - 1e-4;
/** A knot is the square of a whole number of thousandths. */
export const ROOT_UNITS: f64 = 1000;
const LAST_ROOT = 40000;

const STEP: f64 = 0.004;
const HALF_POINTS = 5000;
/** Rounded up to whole pairs of vectors. */
const POINTS = 2 * HALF_POINTS + 4;
/** Poisson factors this far below their peak, in logs, are left out. */
const DEPTH: f64 = 40;

function knotRoot(knot: i32): i32 {
  if (knot === KNOTS - 1) return LAST_ROOT;
  return knot < 40 ? knot + 10 : 49 + (((knot - 38) * (knot - 38)) >> 2);
}

function knotRate(knot: i32): f64 {
  return 1e-6 * f64(knotRoot(knot) * knotRoot(knot));
}

/** For each whole root up to 40,000, where its interval's coefficients start in a row. @kernel */
export function rctdIntervals(intervals: U16s): void {
  for (let root = 0, knot = 0; root <= LAST_ROOT; root++) {
    if (knot < KNOTS - 2 && root === knotRoot(knot + 1)) knot++;
    intervals[root] = u16(4 * knot);
  }
}

/**
 * What the sums of all knots share. `noise` gets exp(j h) and then the weight of each j, 10,004 of each. `windows` gets,
 * for each count, ln k! and bounds on the log rates at which its Poisson factor matters, in steps.
 * @kernel
 */
export function rctdNoise(sigma: f64, nCounts: i32, noise: F64s, windows: F64s): void {
  const tail = (4.0 / 9) * Math.exp(logNormalDensity(3));
  const mass = 1 + 2 * (1.5 * tail - Math.exp(logNormalTail(3)));
  for (let j = 0; j < POINTS; j++) {
    const shift = f64(j - HALF_POINTS) * STEP;
    const u = Math.abs(shift) / sigma;
    const density = u < 3 ? Math.exp(logNormalDensity(u)) : tail / ((u - 7.0 / 3) * (u - 7.0 / 3));
    noise[j] = Math.exp(shift);
    noise[POINTS + j] = j <= 2 * HALF_POINTS ? (density * STEP) / (sigma * mass) : 0;
  }
  for (let count = 0; count < nCounts; count++) {
    const k = f64(count);
    windows[3 * count] = logGamma(k + 1);
    windows[3 * count + 1] = count === 0 ? -Infinity : (Math.log(k) - Math.sqrt((2 * DEPTH) / k) - DEPTH / k) / STEP;
    windows[3 * count + 2] = Math.log(k + Math.sqrt(2 * DEPTH * k) + DEPTH) / STEP;
  }
}

/** The multiple of four at or below a position, within the points. */
function pointBelow(position: f64): i32 {
  return i32(Math.min(Math.max(position, 0), POINTS)) & ~3;
}

/** Multiplies terms by `factor` × their growth, and returns their sum. */
function advanceTerms(terms: F64s, growth: F64s, factor: f64, from: i32, to: i32): f64 {
  const factors = f64x2.splat(factor);
  let even = f64x2.splat(0);
  let odd = even;
  for (let j = from; j < to; j += 4) {
    const own = terms.from(j);
    const by = growth.from(j);
    const first = f64x2.mul(own.vector(0), f64x2.mul(by.vector(0), factors));
    const second = f64x2.mul(own.vector(2), f64x2.mul(by.vector(2), factors));
    own.setVector(0, first);
    own.setVector(2, second);
    even = f64x2.add(even, first);
    odd = f64x2.add(odd, second);
  }
  return sumF64x2(f64x2.add(even, odd));
}

/**
 * Q at some knots, into `values`, which is counts × knots. The window of terms slides up as the count grows. Those that
 * stay follow from Poisson(k; r) = Poisson(k - 1; r) r / k, so only new ones need an exponential.
 * @kernel
 */
export function rctdQuadrature(
  from: i32,
  to: i32,
  nCounts: i32,
  noise: F64s,
  windows: F64s,
  terms: F64s,
  values: F64s,
): void {
  for (let knot = from; knot < to; knot++) {
    const rate = knotRate(knot);
    const logRate = Math.log(rate);
    const origin = f64(HALF_POINTS) - logRate / STEP;
    for (let count = 0, end = 0; count < nCounts; count++) {
      const k = f64(count);
      const kept = advanceTerms(terms, noise, rate / k, pointBelow(origin + windows[3 * count + 1]), end);
      let added = f64x2.splat(0);
      for (const last = pointBelow(origin + windows[3 * count + 2] + 4); end < last; end += 2) {
        const shifts = f64x2.add(f64x2.splat(f64(end - HALF_POINTS)), f64x2(0, 1));
        const power = mulAddF64x2(shifts, f64x2.splat(k * STEP), f64x2.splat(k * logRate - windows[3 * count]));
        const poisson = expF64x2(mulAddF64x2(noise.vector(end), f64x2.splat(-rate), power));
        terms.setVector(end, f64x2.mul(poisson, noise.vector(POINTS + end)));
        added = f64x2.add(added, terms.vector(end));
      }
      values[count * KNOTS + knot] = Math.log(kept + sumF64x2(added));
    }
  }
}

/** The second derivatives of the natural spline through `heights`, by elimination down and up. */
function naturalSpline(heights: F64s, bends: F64s, ratios: F64s): void {
  bends[0] = ratios[0] = bends[KNOTS - 1] = 0;
  for (let knot = 1; knot < KNOTS - 1; knot++) {
    const before = knotRate(knot) - knotRate(knot - 1);
    const after = knotRate(knot + 1) - knotRate(knot);
    const turn = (heights[knot + 1] - heights[knot]) / after - (heights[knot] - heights[knot - 1]) / before;
    const pivot = 2 * (before + after) - before * ratios[knot - 1];
    ratios[knot] = after / pivot;
    bends[knot] = (6 * turn - before * bends[knot - 1]) / pivot;
  }
  for (let knot = KNOTS - 2; knot > 0; knot--) bends[knot] -= ratios[knot] * bends[knot + 1];
}

/** The first rows of some counts. `scratch` has 2 × 439 entries. @kernel */
export function rctdSplines(from: i32, to: i32, values: F64s, scratch: F64s, table: F64s): void {
  const bends = scratch;
  for (let count = from; count < to; count++) {
    const heights = values.from(count * KNOTS);
    naturalSpline(heights, bends, scratch.from(KNOTS));
    for (let knot = 0; knot < KNOTS - 1; knot++) {
      const x = knotRate(knot);
      const width = knotRate(knot + 1) - x;
      const slope = (heights[knot + 1] - heights[knot]) / width - (width * (2 * bends[knot] + bends[knot + 1])) / 6;
      const square = bends[knot] / 2;
      const cube = (bends[knot + 1] - bends[knot]) / (6 * width);
      const piece = table.from(2 * count * ROW_LENGTH + 4 * knot);
      piece[0] = heights[knot] - x * (slope - x * (square - x * cube));
      piece[1] = slope - x * (2 * square - 3 * x * cube);
      piece[2] = square - 3 * x * cube;
      piece[3] = cube;
    }
  }
}

/** The second rows of some counts, once all have their first. @kernel */
export function rctdExcesses(from: i32, to: i32, table: F64s): void {
  for (let count = from; count < to; count++) {
    const own = table.from(2 * count * ROW_LENGTH);
    for (let at = 0; at < ROW_LENGTH; at += 2)
      own.setVector(ROW_LENGTH + at, f64x2.sub(own.vector(at), table.vector(at)));
  }
}
