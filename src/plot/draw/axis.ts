// What an axis covers, and how its values become pixels.
import { extent, type Interval, linearTicks, logTicks } from "./ticks.ts";

export interface Axis {
  label?: string;
  /** The values at the left and right, or at the bottom and top. */
  domain: Interval;
  log?: boolean;
  /** Ticks at whole numbers only, or none. */
  ticks?: "whole" | false;
  /** For an axis of groups or genes: the names at 0, 1, 2 and so on. */
  names?: readonly string[];
  /** Dashed lines, each with its value at the end. */
  thresholds?: readonly number[];
}

export interface AxisOptions extends Omit<Axis, "domain" | "names" | "thresholds"> {
  thresholds?: number | readonly number[];
  /** Start at exactly 0. */
  fromZero?: boolean;
  /** The room at each end, as a share of the range. Default 0.04. */
  padding?: number;
}

/** An axis that covers the values and the thresholds, also when the values are all the same or all missing. */
export function numberAxis(values: ArrayLike<number>, options: AxisOptions = {}): Axis {
  const { fromZero, padding = 0.04, ...axis } = options;
  const floor = axis.log ? 0 : -Infinity;
  const thresholds = [axis.thresholds ?? []].flat().filter((value) => value > floor && value < Infinity);
  const ends = extent([...(extent(values, floor) ?? []), ...thresholds, ...(fromZero ? [0] : [])], floor) ?? [1, 1];
  const [low, high] = axis.log ? ends.map(Math.log10) : ends;
  const isFlat = high - low <= 1e-9 * Math.abs(high);
  const room = isFlat ? Math.max(1, Math.abs(high) / 10) : padding * (high - low);
  const domain = [fromZero ? 0 : low - (isFlat && low === 0 && !axis.log ? padding : room), high + room];
  const [from, to] = axis.log ? domain.map((end) => 10 ** end) : domain;
  return { ...axis, thresholds, domain: [from, to] };
}

/** Names from left to right, or with `down` from top to bottom. */
export function nameAxis(names: readonly string[], { label, down }: { label?: string; down?: boolean } = {}): Axis {
  const end = Math.max(1, names.length) - 0.5;
  return { label, names, domain: down ? [end, -0.5] : [-0.5, end] };
}

export function ticksOf({ domain, log, ticks }: Axis, count: number): number[] {
  if (ticks === false) return [];
  const ascending = extent(domain) as Interval;
  return log ? logTicks(ascending, count) : linearTicks(ascending, count, ticks === "whole" ? 1 : 0);
}

export type Scale = (value: number) => number;

export function scaleOf({ domain, log }: Axis, from: number, to: number): Scale {
  const [start, end] = log ? domain.map(Math.log10) : domain;
  const slope = (to - from) / (end - start);
  return log ? (value) => from + slope * (Math.log10(value) - start) : (value) => from + slope * (value - start);
}
