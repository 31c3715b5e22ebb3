// A threshold at the place where one tail of the values thins out.
import { median, sortedValues } from "../data/order-statistics.ts";
import { changePoints } from "../engine/numerics/change-points.ts";
import type { Scope } from "../engine/scope.ts";

export interface CutRule {
  /** "both" learns from the lower tail, and cuts the upper one at as many of its own MADs. */
  tail: "lower" | "upper" | "both";
  /** How many to seek among the gaps. The one nearest to the median is the cut. */
  changePoints: number;
  /** The cut's distance from the median, in place of learning it. */
  mads?: number;
  /** A learnt cut that is nearer than this is moved out. */
  minMads?: number;
}

export type Cut = {
  /** The metric's median among these cells. */
  median: number;
  /** The cut's distance from the median, in one-sided MADs. */
  mads: number;
  /** Values below this are out. NaN if that tail is not cut. */
  lower: number;
  /** Values above this are out. NaN if that tail is not cut. */
  upper: number;
  /** "ok" where a cut was found. */
  status: "ok" | "too few cells" | "no spread";
};

export function noCut(values: ArrayLike<number>, status: Cut["status"]): Cut {
  return { median: median(values), mads: Number.NaN, lower: Number.NaN, upper: Number.NaN, status };
}

export const isBeyond = ({ lower, upper }: Cut, value: number) => value < lower || value > upper;

/** The values on one side of the median, outwards, and the MAD of those and any at the median, without the 1.4826. */
function sideOf(sorted: Float64Array, center: number, sign: 1 | -1) {
  const distance = (value: number) => sign * (value - center);
  const outwards = (sign > 0 ? sorted : sorted.toReversed()).filter((value) => distance(value) >= 0);
  return { values: outwards.filter((value) => value !== center), mad: median(outwards.map(distance)) };
}

/**
 * Going outwards from the median, the gaps between successive values widen where the tail thins out. The cut is the
 * last value before the earliest change point of those gaps, and a value that lies on it stays.
 */
export async function learnCut(scope: Scope, values: ArrayLike<number>, rule: CutRule): Promise<Cut> {
  const sorted = sortedValues(values);
  const center = median(sorted);
  const sign = rule.tail === "upper" ? 1 : -1;
  const side = sideOf(sorted, center, sign);
  if (!(side.mad > 0)) return noCut(sorted, "no spread");

  let mads = rule.mads ?? rule.minMads ?? 0;
  let limit = center + sign * mads * side.mad;
  if (rule.mads === undefined) {
    const gaps = side.values.slice(1).map((value, at) => Math.abs(value - side.values[at]));
    const [earliest] = await changePoints(scope, gaps, rule.changePoints);
    if (earliest === undefined) return noCut(sorted, "too few cells");
    const learnt = Math.abs(side.values[earliest] - center) / side.mad;
    if (learnt >= mads) [mads, limit] = [learnt, side.values[earliest]];
  }
  if (rule.tail === "upper") return { median: center, mads, lower: Number.NaN, upper: limit, status: "ok" };
  const upperMad = rule.tail === "both" ? sideOf(sorted, center, 1).mad : 0;
  const upper = upperMad > 0 ? center + mads * upperMad : Number.NaN;
  return { median: center, mads, lower: limit, upper, status: "ok" };
}
