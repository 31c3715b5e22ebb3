import type { Dataset } from "../../data/dataset.ts";
import { type Distribution, type DistributionOptions, findDistributions } from "../distributions.ts";
import { nameAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, type Layout, wrap, wrappedWidth } from "../draw/compose.ts";
import { NAME_STEP } from "../draw/margins.ts";
import type { Mark, Plot } from "../draw/observable.ts";
import { INK } from "../draw/text.ts";
import type { Figure } from "../figure.ts";

export type PlotViolinOptions = DistributionOptions;

/** Of the distance between groups. */
const HALF_WIDTH = 0.43;
/** Beside the violins: for the axis, and for the values of thresholds. */
const AXIS_ROOM = 64;
const THRESHOLD_ROOM = 40;

function violinMarks(Plot: Plot, distributions: Distribution[], colors: string[], upright: boolean): Mark[] {
  const [group, value] = upright ? ["x", "y"] : ["y", "x"];
  const [area, along, across] = upright ? [Plot.areaX, Plot.ruleX, Plot.ruleY] : [Plot.areaY, Plot.ruleY, Plot.ruleX];
  const outline = distributions.flatMap(({ curve }, at) => {
    const peak = Math.max(...curve.map(({ density }) => density));
    return curve.map(({ value, density }) => {
      const half = (HALF_WIDTH * density) / peak;
      return { at, value, from: at - half, to: at + half, color: colors[at] };
    });
  });
  const boxes = distributions.flatMap(({ curve, quartiles }, at) => {
    if (!quartiles) return [];
    const [lower, median, upper] = quartiles;
    return {
      at,
      lower,
      median,
      upper,
      from: at - HALF_WIDTH,
      to: at + HALF_WIDTH,
      isFlat: curve.length === 0,
      color: colors[at],
    };
  });
  const sides = { [`${group}1`]: "from", [`${group}2`]: "to" };
  const flat = boxes.filter(({ isFlat }) => isFlat);
  return [
    area(outline, { ...sides, [value]: "value", z: "at", fill: "color", stroke: INK, strokeWidth: 0.5 }),
    across(flat, { ...sides, [value]: "median", stroke: "color", strokeWidth: 2 }),
    along(boxes, { [group]: "at", [`${value}1`]: "lower", [`${value}2`]: "upper", strokeWidth: 2.5 }),
    Plot.dot(boxes, { [group]: "at", [value]: "median", r: 2, fill: "#fff", stroke: INK, strokeWidth: 0.75 }),
  ];
}

/** The distribution of metrics or genes in each group, with its median and quartiles. */
export async function plotViolin(data: Dataset, options: PlotViolinOptions = {}): Promise<Figure> {
  const { settings, groups, panels, subject } = await findDistributions("plotViolin", data, options);
  const { names, colors, label } = groups;
  const margins = AXIS_ROOM + (panels.some(({ axis }) => axis.thresholds?.length) ? THRESHOLD_ROOM : 0);
  const needed = margins + NAME_STEP * names.length;
  const layouts = panels.map(
    ({ title, axis, distributions }): Layout =>
      (room) => {
        const upright = names.length === 1 || room.width >= needed;
        const side = nameAxis(names, { label, down: !upright });
        return chart({
          title,
          ...(upright ? { x: side, y: axis, maxWidth: 160 * names.length } : { x: axis, y: side }),
          height: () => (upright ? (panels.length > 1 ? 170 : 230) : 15 * names.length),
          marks: (Plot) => violinMarks(Plot, distributions, colors, upright),
        })(room);
      },
  );
  const each = Math.min(1040, margins + Math.max(110, Math.min(26 * names.length, 420), 15 * names.length));
  return compose(settings, {
    description: `Violins of ${subject}`,
    layout: wrap(layouts, { columns: settings.columns, minWidth: margins + Math.max(56, 15 * names.length) }),
    width: wrappedWidth(panels.length, { single: Math.min(1040, 1.3 * each), each, columns: settings.columns }),
  });
}
