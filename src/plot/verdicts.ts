// Violins filled with a point for each cell, which shows whether a filter dropped it.
import { gather, indicesWhere, membersOf } from "../data/arrays.ts";
import { formatCount } from "../data/format.ts";
import { type Distribution, estimateDistribution } from "./distributions.ts";
import { nameAxis, numberAxis } from "./draw/axis.ts";
import { chart } from "./draw/chart.ts";
import type { Layout } from "./draw/compose.ts";
import type { Entry } from "./draw/legend.ts";
import { drawPoints, usualPointSize } from "./draw/points.ts";
import { INK } from "./draw/text.ts";

export const VERDICT_COLORS = { Kept: "#9aa5b1", Dropped: "#d55e00" };
const HALF_WIDTH = 0.43;
const LIMIT_COLOR = "#b2182b";
/** Its multiples fill an interval evenly, which spreads the points without random numbers. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

export interface Verdicts {
  title?: string;
  groupLabel?: string;
  /** Of the violins. */
  names: string[];
  /** For each cell: its violin, its value, and 1 if it was dropped. */
  codes: Int32Array;
  values: Float64Array;
  dropped: Int32Array;
  label: string;
  log: boolean;
  /** Dashed lines across one violin, and across all. */
  limits: { at: number; limit: number }[];
  thresholds?: number[];
}

export function verdictEntries(total: number, dropped: number): Entry[] {
  const sizes = [total - dropped, dropped];
  return Object.entries(VERDICT_COLORS).map(([name, color], at) => ({
    name: `${name}: ${formatCount(sizes[at])}`,
    color,
  }));
}

/** The violin's half-width at a value. Its curve is evenly spaced on the axis. */
function widthOf({ curve }: Distribution, log: boolean): (value: number) => number {
  if (curve.length === 0) return () => HALF_WIDTH;
  const place = log ? Math.log : Number;
  const [first, last] = [place(curve[0].value), place(curve[curve.length - 1].value)];
  const peak = Math.max(...curve.map(({ density }) => density));
  return (value) => {
    const at = Math.round(((place(value) - first) / (last - first)) * (curve.length - 1));
    return (HALF_WIDTH * (curve[at]?.density ?? 0)) / peak;
  };
}

export function verdictViolins(verdicts: Verdicts): Layout {
  const { title, groupLabel, names, codes, dropped, label, log, limits, thresholds } = verdicts;
  const y = verdicts.values.map((value) => (log && value <= 0 ? Number.NaN : value));
  const x = new Float64Array(y.length);
  const outline = membersOf(codes, names.length).flatMap((members, at) => {
    const distribution = estimateDistribution(gather(y, members), log);
    const halfWidth = widthOf(distribution, log);
    for (const cell of members) x[cell] = at + halfWidth(y[cell]) * (2 * ((cell * GOLDEN_RATIO) % 1) - 1);
    return distribution.curve.map(({ value }) => ({
      at,
      value,
      from: at - halfWidth(value),
      to: at + halfWidth(value),
    }));
  });

  const shown = (verdict: number) =>
    indicesWhere(y.length, (cell) => dropped[cell] === verdict && !Number.isNaN(y[cell]));
  const order = Int32Array.from([...shown(0), ...shown(1)]);
  const points = { x, y, order, codes: dropped, palette: Object.values(VERDICT_COLORS), opacity: 1, rasterize: true };
  return chart({
    title,
    x: { ...nameAxis(names), label: groupLabel },
    y: numberAxis([...y, ...limits.map(({ limit }) => limit)], { label, log, thresholds }),
    height: () => 230,
    under: (frame) => drawPoints(frame, { ...points, pointSize: Math.min(4, 1.3 * usualPointSize(y.length, frame)) }),
    marks: (Plot) => [
      Plot.areaX(outline, { x1: "from", x2: "to", y: "value", z: "at", fill: "none", stroke: INK, strokeWidth: 0.5 }),
      Plot.ruleY(limits, {
        y: "limit",
        x1: ({ at }) => at - 0.5,
        x2: ({ at }) => at + 0.5,
        stroke: LIMIT_COLOR,
        strokeDasharray: "4,3",
      }),
    ],
  });
}
