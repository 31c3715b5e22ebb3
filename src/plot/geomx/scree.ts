import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { integer, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireEmbedding } from "../../data/require.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { paletteColor } from "../palette.ts";
import { percentsOf } from "./regions.ts";

export interface PlotScreeOptions extends FigureOptions {
  /** Default "pca". */
  embedding?: string;
  /** How many to show. Default: all. */
  components?: number;
}

const STEP = "plotScree";

const rules = {
  ...figureRules,
  embedding: text().or(Key.pca),
  components: optional(integer({ min: 1 })),
} satisfies Rules<PlotScreeOptions>;

/** Each component's share of the variance of the genes that it was made from, and their running sum. */
export async function plotScree(data: Dataset, options: PlotScreeOptions = {}): Promise<Figure> {
  const { embedding: key, components, ...settings } = resolveOptions(STEP, options, rules);
  const percents = percentsOf(requireEmbedding(STEP, data, key))?.slice(0, components);
  if (!percents)
    throw new CytosolError("BAD_DATA", `${STEP}: ${describe(key)} has no variances. Call reduceRegions or pca.`);
  const x = Array.from(percents, (_, dim) => dim + 1);
  const y = x.map((count) => percents.subarray(0, count).reduce((sum, percent) => sum + percent, 0));
  const [own, together] = [paletteColor(0), paletteColor(5)];
  const layout = chart({
    x: numberAxis([0.6, x.length + 0.4], { label: "Component", ticks: "whole" }),
    y: numberAxis(y, { label: "Variance (%)", fromZero: true }),
    height: (width) => 0.7 * width,
    marks: (Plot) => [
      Plot.rect(x, { x1: (at) => at - 0.4, x2: (at) => at + 0.4, y1: 0, y2: [...percents], fill: own }),
      Plot.line(x, { x, y, stroke: together, strokeWidth: 1 }),
      Plot.dot(x, { x, y, fill: together, r: 2.5 }),
    ],
  });
  const entries = [
    { name: "Cumulative", color: together },
    { name: "Each", color: own },
  ];
  const description = "Each component's share of the variance";
  return compose(settings, { description, layout, legends: [swatches("", entries)], width: 400 });
}
