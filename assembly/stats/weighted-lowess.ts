// Robust local lines for weighted points, by the conventions of limma's weightedLowess: a window holds a share of the
// weight, not of the points.
import { F64s, lowerBound } from "../span";
import { interpolate } from "./lowess";

const NEGLIGIBLE: f64 = 1e-7;

/** The ends of ascending x, and each point more than `gap` from the knot before it. Returns their number. @kernel */
export function spacedKnots(x: F64s, length: i32, gap: f64, knots: F64s): i32 {
  let count = 1;
  knots[0] = x[0];
  for (let i = 1; i < length; i++) {
    if (x[i] - knots[count - 1] > (i === length - 1 ? 0 : gap)) knots[count++] = x[i];
  }
  return count;
}

/** The height at `centre` of the line through the points with the weights tricube × `weights` × `robustness`. */
function lineAt(x: F64s, y: F64s, weights: F64s, robustness: F64s, length: i32, centre: f64, radius: f64): f64 {
  let total = 0.0;
  let sums = f64x2.splat(0);
  let products = sums;
  for (let i = 0; i < length; i++) {
    const offset = x[i] - centre;
    const share = radius < NEGLIGIBLE ? 0 : abs(offset) / radius;
    const base = 1 - share * share * share;
    const weight = base * base * base * weights[i] * robustness[i];
    const weighted = f64x2.mul(f64x2.splat(weight), f64x2(offset, y[i]));
    total += weight;
    sums = f64x2.add(sums, weighted);
    products = f64x2.add(products, f64x2.mul(f64x2.splat(offset), weighted));
  }
  const meanX = f64x2.extract_lane(sums, 0) / total;
  const meanY = f64x2.extract_lane(sums, 1) / total;
  const spread = f64x2.extract_lane(products, 0) - total * meanX * meanX;
  const covariance = f64x2.extract_lane(products, 1) - total * meanX * meanY;
  return spread >= NEGLIGIBLE ? meanY - (meanX * covariance) / spread : meanY;
}

/** Each knot's height, from the nearest points that weigh `window` together. Without any weight, its own point's. @kernel */
export function fitWeightedKnots(
  from: i32,
  to: i32,
  x: F64s,
  y: F64s,
  weights: F64s,
  robustness: F64s,
  length: i32,
  window: f64,
  knots: F64s,
  heights: F64s,
): void {
  for (let knot = from; knot < to; knot++) {
    const centre = knots[knot];
    const own = lowerBound<f64>(x, 0, length, centre);
    let first = own;
    let last = own;
    for (let held = weights[own]; held < window && (first > 0 || last < length - 1); ) {
      const goesLeft = last === length - 1 || (first > 0 && centre - x[first - 1] < x[last + 1] - centre);
      held += goesLeft ? weights[--first] : weights[++last];
    }
    while (first > 0 && x[first - 1] === x[first]) first--;
    while (last < length - 1 && x[last + 1] === x[last]) last++;
    const radius = max(centre - x[first], x[last] - centre);
    const size = last - first + 1;
    const height = lineAt(
      x.from(first),
      y.from(first),
      weights.from(first),
      robustness.from(first),
      size,
      centre,
      radius,
    );
    heights[knot] = isNaN(height) ? y[own] : height;
  }
}

/** The curve through the knots at each of x. @kernel */
export function readKnots(knots: F64s, heights: F64s, count: i32, x: F64s, length: i32, out: F64s): void {
  for (let i = 0; i < length; i++) out[i] = interpolate(knots, heights, count, x[i]);
}
