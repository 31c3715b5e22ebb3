import { range, sumOf } from "../../data/arrays.ts";
import type { Scope } from "../scope.ts";
import type { Curve } from "./lowess.ts";
import { aside, rangeOf } from "./steps.ts";

const KNOTS = 200;

/** The value below which half of the weight lies, or the mean of two where it is split evenly. */
export function weightedMedian(values: Float64Array, weights: Float64Array): number {
  const order = range(0, values.length).sort((a, b) => values[a] - values[b]);
  let left = sumOf(weights) / 2;
  const at = order.findIndex((item) => {
    left -= weights[item];
    return left <= 0;
  });
  return left === 0 ? (values[order[at]] + values[order[at + 1]]) / 2 : values[order[at]];
}

/** The least spacing that leaves about `KNOTS` knots, once the widest gaps between the points are set aside. */
function knotGap(x: Float64Array): number {
  if (x.length <= KNOTS) return 0;
  const gaps = x
    .subarray(1)
    .map((value, i) => value - x[i])
    .sort();
  let [covered, least] = [x[x.length - 1] - x[0], Infinity];
  for (let skipped = 0; skipped < KNOTS; skipped++) {
    least = Math.min(least, covered / (KNOTS - skipped));
    covered -= gaps[gaps.length - 1 - skipped];
  }
  return Math.max(0, least);
}

/** A curve at each of x, flat beyond its knots. */
export function curveAt(scope: Scope, curve: Curve, x: Float64Array): Float64Array {
  return scope.briefly(() => {
    const out = scope.f64(x.length);
    scope.call("readKnots", { ...curve, count: curve.knots.length, x: scope.put(x), length: x.length, out });
    return scope.take(out);
  });
}

/** limma's weightedLowess of y on ascending x. Each line takes the share `span` of the weight. */
export async function weightedLowess(
  scope: Scope,
  x: Float64Array,
  y: Float64Array,
  { weights, span = 0.3, passes = 4 }: { weights: Float64Array; span?: number; passes?: number },
): Promise<Curve> {
  const { length } = x;
  const points = { x: scope.put(x), y: scope.put(y), weights: scope.put(weights), length };
  const [room, robustness] = [scope.f64(length), scope.put(new Float64Array(length).fill(1))];
  const count = scope.call("spacedKnots", { ...points, gap: knotGap(x), knots: room });
  const curve = { knots: room.slice(0, count), heights: scope.f64(count) };
  const window = span * sumOf(weights);
  for (let pass = 0; pass < passes; pass++) {
    const args = { ...points, ...curve, robustness, window };
    await aside(scope, () => scope.parallel("fitWeightedKnots", rangeOf(count, 10 * length), args));
    const errors = curveAt(scope, curve, x).map((height, i) => Math.abs(y[i] - height));
    const limit = 6 * weightedMedian(errors, weights);
    if (limit <= (1e-7 * sumOf(errors)) / length) break;
    const roots = errors.map((error) => Math.max(0, 1 - (error / limit) * (error / limit)));
    robustness.view().set(roots.map((root) => root * root));
  }
  return curve;
}
