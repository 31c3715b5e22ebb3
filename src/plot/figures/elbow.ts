import { meanOf } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { integer, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireEmbedding } from "../../data/require.ts";
import type { PcaModel } from "../../reduce/pca.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose } from "../draw/compose.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { paletteColor } from "../palette.ts";

export interface PlotElbowOptions extends FigureOptions {
  /** Default "pca". */
  embedding?: string;
  /** How many to show. Default: all. */
  components?: number;
  /** Marks the last of the components that later steps use. */
  dims?: number;
}

const rules = {
  ...figureRules,
  embedding: text().or(Key.pca),
  components: optional(integer({ min: 1 })),
  dims: optional(integer({ min: 1 })),
} satisfies Rules<PlotElbowOptions>;

/** For components that came from a file without their model. */
function standardDeviation(values: Iterable<number>): number {
  const known = [...values].filter(Number.isFinite);
  const mean = meanOf(known);
  return Math.sqrt(known.reduce((sum, value) => sum + (value - mean) ** 2, 0) / Math.max(1, known.length - 1));
}

/** Each principal component's standard deviation, for choosing how many to keep. */
export async function plotElbow(data: Dataset, options: PlotElbowOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotElbow", options, rules);
  const embedding = requireEmbedding("plotElbow", data, settings.embedding);
  const stored = (embedding.model as Partial<PcaModel> | undefined)?.standardDeviations;
  const x = Array.from({ length: Math.min(embedding.dims, settings.components ?? Infinity) }, (_, dim) => dim + 1);
  const y = x.map((_, dim) => stored?.[dim] ?? standardDeviation(embedding.dimension(dim)));
  const color = paletteColor(0);
  const layout = chart({
    x: numberAxis(x, { label: "Principal component", ticks: "whole", thresholds: settings.dims }),
    y: numberAxis(y, { label: "Standard deviation", fromZero: true }),
    height: (width) => 0.65 * width,
    marks: (Plot) => [
      Plot.line(x, { x, y, stroke: color, strokeWidth: 0.75 }),
      Plot.dot(x, { x, y, fill: color, r: 2.25 }),
    ],
  });
  return compose(settings, { description: "The standard deviation of each principal component", layout, width: 420 });
}
