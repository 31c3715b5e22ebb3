// Robust local lines (Cleveland 1979), as R's lowess. They are fitted at knots and joined by straight segments.
import { mulAddF64x2, sum, sumF64x2 } from "../linalg/vector";
import { selectQuantile } from "../math/select";
import { F64s, lowerBound } from "../span";

/** A point within this share of the radius from the centre has weight 1, and as near to the edge, 0. */
const MARGIN = 0.001;
/** A point is a knot when the next is further than this share of x's range from the last knot. */
const KNOT_GAP = 0.01;

/** The curve through the knots at `x`, flat beyond them. @inline */
export function interpolate(knots: F64s, heights: F64s, count: i32, x: f64): f64 {
  const right = lowerBound<f64>(knots, 0, count, x);
  if (right === 0 || right === count) return heights[min(right, count - 1)];
  const share = (x - knots[right - 1]) / (knots[right] - knots[right - 1]);
  return share * heights[right] + (1 - share) * heights[right - 1];
}

function placeKnots(x: F64s, length: i32, knots: F64s): i32 {
  const gap = KNOT_GAP * (x[length - 1] - x[0]);
  let count = 1;
  knots[0] = x[0];
  for (let i = 1; i < length; i++) {
    const last = knots[count - 1];
    if (x[i] > last && (i === length - 1 || x[i + 1] > last + gap)) knots[count++] = x[i];
  }
  return count;
}

/** (1 - r³)³ of two distances as shares of the radius. @inline */
function tricube(shares: v128): v128 {
  const one = f64x2.splat(1);
  const base = f64x2.sub(one, f64x2.mul(shares, f64x2.mul(shares, shares)));
  const inner = v128.bitselect(one, f64x2.mul(base, f64x2.mul(base, base)), f64x2.le(shares, f64x2.splat(MARGIN)));
  return v128.and(inner, f64x2.le(shares, f64x2.splat(1 - MARGIN)));
}

/** The weighted line's height at `centre`: the mean where x hardly varies, and NaN where no point has weight. */
function fitLine(x: F64s, y: F64s, robustness: F64s, length: i32, centre: f64, radius: f64, range: f64): f64 {
  const perRadius = f64x2.splat(radius > 0 ? 1 / radius : 0);
  let weights = f64x2.splat(0);
  let sumX = weights;
  let sumY = weights;
  let sumXX = weights;
  let sumXY = weights;
  for (let i = 0; i < length; i += 2) {
    const present = i64x2(-1, i + 1 < length ? -1 : 0);
    const offset = v128.and(present, f64x2.sub(x.vector(i), f64x2.splat(centre)));
    const height = v128.and(present, y.vector(i));
    const weight = v128.and(present, f64x2.mul(tricube(f64x2.mul(f64x2.abs(offset), perRadius)), robustness.vector(i)));
    const moment = f64x2.mul(weight, offset);
    weights = f64x2.add(weights, weight);
    sumX = f64x2.add(sumX, moment);
    sumY = mulAddF64x2(weight, height, sumY);
    sumXX = mulAddF64x2(moment, offset, sumXX);
    sumXY = mulAddF64x2(moment, height, sumXY);
  }
  const total = sumF64x2(weights);
  const meanX = sumF64x2(sumX) / total;
  const meanY = sumF64x2(sumY) / total;
  const variance = sumF64x2(sumXX) / total - meanX * meanX;
  if (!(Math.sqrt(variance) > MARGIN * range)) return meanY;
  return meanY - (meanX * (sumF64x2(sumXY) / total - meanX * meanY)) / variance;
}

/** Each knot's height, from its `nearest` points and any that tie with the last of them. */
function fitKnots(
  x: F64s,
  y: F64s,
  robustness: F64s,
  length: i32,
  nearest: i32,
  knots: F64s,
  count: i32,
  heights: F64s,
): void {
  const range = x[length - 1] - x[0];
  for (let knot = 0, left = 0; knot < count; knot++) {
    const centre = knots[knot];
    while (left + nearest < length && centre - x[left] > x[left + nearest] - centre) left++;
    let end = left + nearest;
    const radius = max(centre - x[left], x[end - 1] - centre);
    while (end < length && x[end] === x[end - 1]) end++;
    const height = fitLine(x.from(left), y.from(left), robustness.from(left), end - left, centre, radius, range);
    heights[knot] = isNaN(height) ? y[lowerBound<f64>(x, 0, length, centre)] : height;
  }
}

/** Absolute residuals become bisquare weights, on a scale of six times their median. False if most are nil. */
function toRobustness(residuals: F64s, length: i32, scratch: F64s): bool {
  scratch.copyFrom(residuals, length);
  const scale = 6 * selectQuantile(scratch, length, 0.5);
  if (scale <= (1e-7 * sum(residuals, length)) / f64(length)) return false;
  for (let i = 0; i < length; i++) {
    const share = residuals[i] / scale;
    const base = 1 - share * share;
    residuals[i] = share <= MARGIN ? 1 : share <= 1 - MARGIN ? base * base : 0;
  }
  return true;
}

/**
 * Smooths y over ascending x, each line taking the share `span` of the points, with `passes` rounds against outliers.
 * Returns the number of knots. `knots` and `heights` have room for `length` values, and `scratch` for twice as many.
 * @kernel
 */
export function lowess(
  x: F64s,
  y: F64s,
  length: i32,
  span: f64,
  passes: i32,
  knots: F64s,
  heights: F64s,
  scratch: F64s,
): i32 {
  const nearest = min(length, max(2, i32(span * f64(length) + 1e-7)));
  const count = placeKnots(x, length, knots);
  const robustness = scratch;
  for (let i = 0; i < length; i++) robustness[i] = 1;
  fitKnots(x, y, robustness, length, nearest, knots, count, heights);
  for (let pass = 0; pass < passes; pass++) {
    for (let i = 0; i < length; i++) robustness[i] = abs(y[i] - interpolate(knots, heights, count, x[i]));
    if (!toRobustness(robustness, length, scratch.from(length))) break;
    fitKnots(x, y, robustness, length, nearest, knots, count, heights);
  }
  return count;
}
