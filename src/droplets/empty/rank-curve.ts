// Totals against their ranks, and the two bends of that curve on logarithmic axes.
import { indicesWhere, range } from "../../data/arrays.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import type { Scope } from "../../engine/scope.ts";
import { smoothingSpline } from "./smoothing-spline.ts";

/** A point for each distinct total, from the largest down. */
export interface RankCurve {
  total: Float64Array;
  /** The mean rank of the barcodes that have this total, counted from 1. */
  rank: Float64Array;
}

export interface Bends {
  knee: number;
  inflection: number;
  /** The spline's total at each point of the curve, or NaN where it was not fitted. */
  fitted: Float64Array;
}

export interface BendSettings {
  lower: number;
  excludeFrom: number;
  df: number;
  fitBounds?: readonly number[];
}

export const BEND_DEFAULTS = { lower: 100, excludeFrom: 50, df: 20 };
const MIN_POINTS = 3;
const MIN_SPLINE_POINTS = 4;

/** Millions of barcodes share some thousands of totals, so they are tallied and not sorted. */
export function rankCurve(totals: Float64Array): RankCurve {
  const sizes = new Map<number, number>();
  for (let at = 0; at < totals.length; at++) sizes.set(totals[at], (sizes.get(totals[at]) ?? 0) + 1);
  const total = Float64Array.from(sizes.keys()).sort().reverse();
  let above = 0;
  const rank = total.map((value) => {
    const size = sizes.get(value) as number;
    above += size;
    return above - (size - 1) / 2;
  });
  return { total, rank };
}

/** The first position of the least value from `from` up to `to`. */
function lowest(values: Float64Array, from = 0, to = values.length): number {
  return range(from, to).reduce((best, at) => (values[at] < values[best] ? at : best));
}

/** `undefined` where fewer than three points lie above `lower`, or none within `fitBounds`. */
export async function findBends(scope: Scope, curve: RankCurve, settings: BendSettings): Promise<Bends | undefined> {
  const { lower, excludeFrom, df, fitBounds } = settings;
  const total = curve.total.filter((value) => value > lower);
  const rank = curve.rank.subarray(0, total.length);
  if (total.length < MIN_POINTS) return undefined;
  const log10 = async (values: Float64Array) =>
    scope.take(await mapF64(scope, "log", scope.put(values))).map((log) => log / Math.LN10);
  const [x, y] = [await log10(rank), await log10(total)];

  const slopes = y.subarray(1).map((next, at) => (next - y[at]) / (x[at + 1] - x[at]));
  const flatness = slopes.map((slope) => -slope);
  const skipped = Math.min(slopes.length - 1, rank.filter((value) => value <= excludeFrom).length);
  const steepest = lowest(slopes, skipped);
  const points = fitBounds
    ? indicesWhere(total.length, (at) => total[at] > fitBounds[0] && total[at] < fitBounds[1])
    : range(lowest(flatness, skipped, steepest + 1), steepest + 1);
  if (points.length === 0) return undefined;

  const [from, to] = [points[0], points[0] + points.length];
  const bends = { knee: total[from], inflection: total[steepest], fitted: curve.total.map(() => Number.NaN) };
  if (points.length < MIN_SPLINE_POINTS) return bends;
  const spline = await smoothingSpline(scope, x.subarray(from, to), y.subarray(from, to), df);
  const curvature = spline.slopes.map((slope, at) => {
    const stretch = 1 + slope * slope;
    return spline.secondDerivatives[at] / (stretch * Math.sqrt(stretch));
  });
  const logs = scope.put(spline.values.map((value) => value * Math.LN10));
  bends.fitted.set((await mapF64(scope, "exp", logs)).view(), from);
  return { ...bends, knee: total[from + lowest(curvature)] };
}
