import { range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { either, oneOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { drawingOrder, findColorings, oneColor } from "../coloring.ts";
import { chart } from "../draw/chart.ts";
import { compose } from "../draw/compose.ts";
import { drawPoints } from "../draw/points.ts";
import type { Figure } from "../figure.ts";
import {
  type ColorOptions,
  colorRules,
  type FigureOptions,
  figureRules,
  type PointOptions,
  pointRules,
  type ValueAxisOptions,
  valueAxisRules,
} from "../options.ts";
import { findVariables, valueAxes } from "../variables.ts";

export interface PlotQcScatterOptions extends FigureOptions, ColorOptions, PointOptions, ValueAxisOptions {
  /** A column of the cells, or a gene. Default "nCounts". */
  x?: string;
  /** Likewise. Default "nGenes". */
  y?: string;
  /** A column or a gene, or `false` for one colour. Default "percentMito", if there is such a column. */
  colorBy?: string | false;
}

const rules = {
  ...figureRules,
  ...colorRules,
  ...pointRules,
  ...valueAxisRules,
  x: text().or("nCounts"),
  y: text().or("nGenes"),
  colorBy: optional(either(text(), oneOf(false))),
} satisfies Rules<PlotQcScatterOptions>;

/** One metric of the cells against another, with the thresholds of a filter. */
export async function plotQcScatter(data: Dataset, options: PlotQcScatterOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotQcScatter", options, rules);
  requireDataset("plotQcScatter", data);
  const variables = (await findVariables(data, [settings.x, settings.y], settings)).map((variable) =>
    variable.isGene ? { ...variable, label: `${variable.name} (${variable.label.toLowerCase()})` } : variable,
  );
  const [x, y] = valueAxes(data, variables, settings);
  const colorBy = settings.colorBy ?? (data.cells.has("percentMito") && "percentMito");
  const [coloring] = colorBy ? await findColorings(data, [colorBy], settings) : [oneColor(data.nCells)];
  const order = drawingOrder(coloring, range(0, data.nCells));
  const points = { ...settings, ...coloring, x: variables[0].values, y: variables[1].values, order };
  const title = coloring.needsTitle ? coloring.title : undefined;
  return compose(settings, {
    description: `${y.label} against ${x.label}`,
    layout: chart({ title, x, y, height: (width) => 0.8 * width, under: (frame) => drawPoints(frame, points) }),
    legends: coloring.legends,
    width: 420,
  });
}
