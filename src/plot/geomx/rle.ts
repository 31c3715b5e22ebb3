import type { Dataset } from "../../data/dataset.ts";
import { optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { compute } from "../../engine/compute.ts";
import { defaultLayer, relativeLogBoxes, requireRegions } from "../../geomx/values.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose } from "../draw/compose.ts";
import type { Frame } from "../draw/margins.ts";
import { element, round } from "../draw/svg.ts";
import { INK } from "../draw/text.ts";
import type { Figure } from "../figure.ts";
import { cellGroups, groupLegend, oneGroup } from "../groups.ts";
import { type FigureOptions, figureRules, type GroupColorOptions, groupColorRules } from "../options.ts";
import { inGroupOrder, regionAxis } from "./quality.ts";

export interface PlotRleOptions extends FigureOptions, GroupColorOptions {
  /** Default: the first there is of "corrected", "normalized" and "logCpm". */
  layer?: string;
  /** A column of labels, such as the slides, by which to order and colour the regions. */
  groupBy?: string;
}

const STEP = "plotRle";

const rules = {
  ...figureRules,
  ...groupColorRules,
  layer: optional(text()),
  groupBy: optional(text()),
} satisfies Rules<PlotRleOptions>;

/**
 * Relative log expression: a box for each region, of its genes' distances from their medians over all regions. Without
 * unwanted variation the boxes are centred on 0, and about equally tall.
 */
export async function plotRle(data: Dataset, options: PlotRleOptions = {}): Promise<Figure> {
  const { layer, groupBy, colors, ...settings } = resolveOptions(STEP, options, rules);
  const { control } = settings;
  const matrix = requireRegions(STEP, data, layer ?? defaultLayer(STEP, data, { corrected: true }), "log");
  const groups = groupBy === undefined ? oneGroup(data.nCells) : cellGroups(STEP, data, groupBy, colors);
  const boxes = await control.part(0, 0.9, () => compute(control, (scope) => relativeLogBoxes(scope, matrix)));
  const order = inGroupOrder(groups);

  function draw({ x, y, left, width }: Frame) {
    const thickness = Math.min(18, 0.8 * (x(1) - x(0)));
    const marks = Array.from(order, (region, at) => {
      const [low, lower, middle, upper, high] = boxes.slice(5 * region, 5 * region + 5).map((value) => round(y(value)));
      const [center, stroke] = [round(x(at)), groups.colors[groups.codes[region]]];
      return [
        element("path", {
          d: `M${center},${low}V${high}`,
          stroke,
          "stroke-width": Math.min(1, thickness / 3),
          opacity: 0.6,
        }),
        element("path", { d: `M${center},${lower}V${upper}`, stroke, "stroke-width": thickness }),
        element("path", { d: `M${center},${round(middle - 0.9)}v1.8`, stroke: INK, "stroke-width": thickness }),
      ];
    });
    return [marks, element("path", { d: `M${left},${round(y(0))}h${width}`, stroke: INK, "stroke-width": 0.6 })];
  }
  const layout = chart({
    x: regionAxis(data.nCells, groups),
    y: numberAxis(boxes, { label: "Relative log expression" }),
    height: (width) => Math.max(160, 0.3 * width),
    under: draw,
  });
  return compose(settings, {
    description: "Each region's log expression relative to the genes' medians",
    layout,
    legends: groupBy === undefined ? [] : [groupLegend(groups)],
    width: Math.max(420, Math.min(860, 12 * data.nCells)),
  });
}
