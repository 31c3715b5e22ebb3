import { concatColumns } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import { optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { compute } from "../../engine/compute.ts";
import { defaultLayer, relativeLogBoxes, requireRegions } from "../../geomx/values.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, wrap } from "../draw/compose.ts";
import type { Frame } from "../draw/margins.ts";
import { element, type Markup, round } from "../draw/svg.ts";
import { INK } from "../draw/text.ts";
import type { Figure } from "../figure.ts";
import { cellGroups, type Groups, groupLegend, oneGroup } from "../groups.ts";
import { type FigureOptions, figureRules, type GroupColorOptions, groupColorRules, someOf } from "../options.ts";
import { inGroupOrder, regionAxis } from "./quality.ts";

export interface PlotRleOptions extends FigureOptions, GroupColorOptions {
  /** Several get a panel each, on one scale. Default: the first there is of "corrected", "normalized" and "logCpm". */
  layer?: string | readonly string[];
  /** A column of labels, such as the slides, by which to order and colour the regions. */
  groupBy?: string;
}

const STEP = "plotRle";

const rules = {
  ...figureRules,
  ...groupColorRules,
  layer: optional(someOf(text())),
  groupBy: optional(text()),
} satisfies Rules<PlotRleOptions>;

function drawBoxes({ x, y, left, width }: Frame, boxes: Float64Array, groups: Groups): Markup {
  const thickness = Math.min(18, 0.8 * (x(1) - x(0)));
  const marks = Array.from(inGroupOrder(groups), (region, at) => {
    const [low, lower, middle, upper, high] = boxes.slice(5 * region, 5 * region + 5).map(y);
    const bar = (from: number, to: number, stroke: string, across = thickness) =>
      element("path", { d: `M${round(x(at))},${round(from)}V${round(to)}`, stroke, "stroke-width": across });
    const color = groups.colors[groups.codes[region]];
    return [
      bar(low, high, color, Math.min(1, thickness / 5)),
      bar(lower, upper, color),
      bar(middle - 0.9, middle + 0.9, INK),
    ];
  });
  return [marks, element("path", { d: `M${left},${round(y(0))}h${width}`, stroke: INK, "stroke-width": 0.6 })];
}

/**
 * Relative log expression: a box for each region, of its genes' distances from their medians over all regions. Without
 * unwanted variation the boxes are centred on 0, and about equally tall.
 */
export async function plotRle(data: Dataset, options: PlotRleOptions = {}): Promise<Figure> {
  const { layer, groupBy, colors, ...settings } = resolveOptions(STEP, options, rules);
  const { control } = settings;
  const layers = [layer ?? defaultLayer(STEP, data, { corrected: true })].flat();
  const matrices = layers.map((name) => requireRegions(STEP, data, name, "log"));
  const groups = groupBy === undefined ? oneGroup(data) : cellGroups(STEP, data, groupBy, colors);
  const boxes = await control.part(0, 0.9, () =>
    control.each(matrices, (matrix) => compute(control, (scope) => relativeLogBoxes(scope, matrix))),
  );
  const y = numberAxis(concatColumns(boxes) as Float64Array, { label: "Relative log expression" });
  const panels = layers.map((name, at) =>
    chart({
      title: layers.length > 1 ? name : undefined,
      x: regionAxis(data.nCells, groups),
      y,
      height: (width) => Math.max(160, (layers.length > 1 ? 0.2 : 0.3) * width),
      under: (frame) => drawBoxes(frame, boxes[at], groups),
    }),
  );
  return compose(settings, {
    description: "Each region's log expression relative to the genes' medians",
    layout: wrap(panels, { columns: 1, minWidth: 0 }),
    legends: groupBy === undefined ? [] : [groupLegend(groups)],
    width: Math.max(420, Math.min(860, 12 * data.nCells)),
  });
}
