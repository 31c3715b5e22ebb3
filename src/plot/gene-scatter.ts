// A point for each gene, in a few classes, with some of them named.
import { range } from "../data/arrays.ts";
import { either, integer, listOf, type Rules, text } from "../data/options.ts";
import { drawingOrder } from "./coloring.ts";
import type { Axis } from "./draw/axis.ts";
import { chart } from "./draw/chart.ts";
import type { Layout } from "./draw/compose.ts";
import { drawLabels } from "./draw/labels.ts";
import { drawPoints } from "./draw/points.ts";
import { type PointOptions, pointRules } from "./options.ts";

export interface GeneScatterOptions extends PointOptions {
  /** How many of the top genes to name, or which genes. Default 10. */
  labels?: number | readonly string[];
}

export const geneScatterRules = {
  ...pointRules,
  labels: either(integer({ min: 0, max: 200 }), listOf(text())).or(10),
} satisfies Rules<GeneScatterOptions>;

export const PLAIN_GENE_COLOR = "#b0b0b0";
const TREND_COLOR = "#0072b2";
const TREND_POINTS = 200;

export interface GeneScatter {
  title?: string;
  axes: { x: Axis; y: Axis };
  x: Float64Array;
  y: Float64Array;
  /** Each gene's place in `palette`. Those of the first colour lie underneath. */
  codes: Int32Array;
  palette: readonly string[];
  symbols: readonly string[];
  /** The genes to name, the most important first. */
  named: Iterable<number>;
  /** Each gene's height on a line to draw. */
  trend?: Float64Array;
}

/** Up to `TREND_POINTS` points of a line, evenly spread over x. */
function along(x: Float64Array, y: Float64Array): [number, number][] {
  const width = x.reduce((most, value) => Math.max(most, value), 0) / TREND_POINTS;
  const steps = new Map(Array.from(x, (value, gene) => [Math.round(value / width), gene]));
  return Array.from(steps.values(), (gene): [number, number] => [x[gene], y[gene]]).sort(([a], [b]) => a - b);
}

export function geneScatter(scatter: GeneScatter, { pointSize = 3, opacity, rasterize }: PointOptions): Layout {
  const { title, axes, x, y, codes, palette, symbols, trend } = scatter;
  const order = drawingOrder({ codes, palette, level: (code) => Number(code > 0) }, range(0, codes.length));
  const labels = Array.from(scatter.named, (gene) => ({ text: symbols[gene], x: x[gene], y: y[gene] }));
  return chart({
    title,
    ...axes,
    height: (width) => Math.max(200, 0.8 * width),
    marks: trend && ((Plot) => [Plot.line(along(x, trend), { stroke: TREND_COLOR, strokeWidth: 1.5 })]),
    under: (frame) => drawPoints(frame, { x, y, codes, palette, order, pointSize, opacity, rasterize }),
    over: (frame) => drawLabels(frame, labels, { size: 10, avoid: { x, y } }),
  });
}
