import { F64s, lowerBound } from "../span";

// R's loess for one predictor with degree 2 and no robustness passes (Cleveland, Grosse and Shyu 1992): local
// quadratics are fitted at a few knots, and joined by cubic Hermite polynomials. x must ascend throughout.

const CELL_SHARE = 0.2;
const MARGIN = 0.005;
/** A term is left out of a local fit when the terms before it explain all but this share of it. */
const SINGULAR = 1e-10;

/** The middle of [low, high], moved to the nearest place where x changes. */
function splitPoint(x: F64s, low: i32, high: i32): i32 {
  const middle = (low + high) >> 1;
  for (let offset = 0; middle + offset < high && middle + offset >= low; offset = i32(offset <= 0) - offset) {
    if (x[middle + offset] !== x[middle + offset + 1]) return middle + offset;
  }
  return middle;
}

/** Appends, in order, the knots strictly between the last one and `upper`. Returns the new count. */
function addKnots(x: F64s, low: i32, high: i32, upper: f64, most: i32, knots: F64s, count: i32): i32 {
  if (high - low + 1 <= most) return count;
  const split = splitPoint(x, low, high);
  const knot = x[split];
  if (knot === knots[count - 1] || knot === upper) return count;
  const at = addKnots(x, low, split, knot, most, knots, count);
  knots[at] = knot;
  return addKnots(x, split + 1, high, upper, most, knots, at + 1);
}

/** Writes the knots, of which there are at most length + 2, and returns their number. @kernel */
export function loessKnots(x: F64s, length: i32, span: f64, knots: F64s): i32 {
  const margin = MARGIN * max(x[length - 1] - x[0], 1e-10);
  const upper = x[length - 1] + margin;
  knots[0] = x[0] - margin;
  const count = addKnots(x, 0, length - 1, upper, max(1, i32(length * span * CELL_SHARE)), knots, 1);
  knots[count] = upper;
  return count + 1;
}

/** The distance from `centre` to its `nearest`-th nearest x, or just past the first x with weight if that has none. */
function bandwidth(x: F64s, length: i32, centre: f64, nearest: i32): f64 {
  let right = lowerBound<f64>(x, 0, length, centre);
  let left = right - 1;
  let closest = Infinity;
  let radius = 0.0;
  for (let taken = 0; taken < length && (taken < nearest || radius === closest); taken++) {
    const takeLeft = right === length || (left >= 0 && centre - x[left] <= x[right] - centre);
    radius = takeLeft ? centre - x[left--] : x[right++] - centre;
    closest = min(closest, radius);
  }
  return radius > closest ? radius : radius + 1;
}

/** The value and slope at each knot of a tricube-weighted quadratic; of a line or a constant where x is too tied. @kernel */
export function loessFit(
  from: i32,
  to: i32,
  x: F64s,
  y: F64s,
  length: i32,
  span: f64,
  knots: F64s,
  values: F64s,
  slopes: F64s,
): void {
  for (let knot = from; knot < to; knot++) {
    const centre = knots[knot];
    const radius = bandwidth(x, length, centre, max(1, i32(length * span + 1e-5)));
    // Lanes: the weighted sums of u^p and of u^p y.
    let power0 = f64x2.splat(0);
    let power1 = power0;
    let power2 = power0;
    let cubes = 0.0;
    let fourths = 0.0;
    for (let i = lowerBound<f64>(x, 0, length, centre - radius); i < length && x[i] - centre < radius; i++) {
      const u = (x[i] - centre) / radius;
      const taper = max(0, 1 - abs(u * u * u));
      const weight = taper * taper * taper;
      const terms = f64x2(weight, weight * y[i]);
      power0 = f64x2.add(power0, terms);
      power1 = f64x2.add(power1, f64x2.mul(terms, f64x2.splat(u)));
      power2 = f64x2.add(power2, f64x2.mul(terms, f64x2.splat(u * u)));
      cubes += weight * u * u * u;
      fourths += weight * u * u * u * u;
    }
    const total = f64x2.extract_lane(power0, 0);
    const meanU = f64x2.extract_lane(power1, 0) / total;
    const meanU2 = f64x2.extract_lane(power2, 0) / total;
    const meanY = f64x2.extract_lane(power0, 1) / total;
    const varianceU = meanU2 - meanU * meanU;
    const hasSlope = varianceU > SINGULAR * meanU2;
    const yOnU = hasSlope ? (f64x2.extract_lane(power1, 1) / total - meanU * meanY) / varianceU : 0;
    const covariance = cubes / total - meanU * meanU2;
    const squareOnU = hasSlope ? covariance / varianceU : 0;
    const leftOfSquare = fourths / total - meanU2 * meanU2 - squareOnU * covariance;
    const leftOfY = f64x2.extract_lane(power2, 1) / total - meanU2 * meanY - yOnU * covariance;
    const curvature = hasSlope && leftOfSquare > (SINGULAR * fourths) / total ? leftOfY / leftOfSquare : 0;
    const slope = yOnU - curvature * squareOnU;
    values[knot] = meanY - slope * meanU - curvature * meanU2;
    slopes[knot] = slope / radius;
  }
}

/** The fitted curve at each x. @kernel */
export function loessPredict(
  x: F64s,
  length: i32,
  nKnots: i32,
  knots: F64s,
  values: F64s,
  slopes: F64s,
  out: F64s,
): void {
  for (let i = 0; i < length; i++) {
    const right = lowerBound<f64>(knots, 1, nKnots - 1, x[i]);
    const left = right - 1;
    const width = knots[right] - knots[left];
    const t = (x[i] - knots[left]) / width;
    const s = 1 - t;
    out[i] =
      s * s * (values[left] * (1 + 2 * t) + slopes[left] * width * t) +
      t * t * (values[right] * (1 + 2 * s) - slopes[right] * width * s);
  }
}
