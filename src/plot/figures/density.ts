import type { Dataset } from "../../data/dataset.ts";
import { type DistributionOptions, findDistributions } from "../distributions.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, wrap, wrappedWidth } from "../draw/compose.ts";
import type { Figure } from "../figure.ts";
import { groupLegend } from "../groups.ts";

export type PlotDensityOptions = DistributionOptions;

/** A curve for each group's distribution of metrics or genes. A group whose values are all the same is a line. */
export async function plotDensity(data: Dataset, options: PlotDensityOptions = {}): Promise<Figure> {
  const { settings, groups, panels, subject } = await findDistributions("plotDensity", data, options);
  const { colors } = groups;
  const layouts = panels.map(({ title, axis, distributions }) => {
    const points = distributions.flatMap(({ curve }, group) =>
      curve.map((at) => ({ ...at, group, color: colors[group] })),
    );
    const spikes = distributions.flatMap(({ curve, quartiles }, group) =>
      quartiles && curve.length === 0 ? { value: quartiles[1], color: colors[group] } : [],
    );
    const curves = { x: "value", y: "density", z: "group" };
    const densities = points.map(({ density }) => density);
    return chart({
      title,
      x: axis,
      y: numberAxis(densities, { label: "Density", fromZero: true }),
      height: (width) => Math.min(260, 0.65 * width),
      marks: (Plot) => [
        Plot.areaY(points, {
          ...curves,
          y: undefined,
          y1: 0,
          y2: "density",
          fill: "color",
          fillOpacity: 0.3 / colors.length ** 0.75,
        }),
        Plot.line(points, { ...curves, stroke: "color", strokeWidth: 1.25 }),
        Plot.ruleX(spikes, { x: "value", stroke: "color", strokeWidth: 1.25 }),
      ],
    });
  });
  return compose(settings, {
    description: `Densities of ${subject}`,
    layout: wrap(layouts, { columns: settings.columns, minWidth: 220 }),
    legends: groups.label ? [groupLegend(groups)] : [],
    width: wrappedWidth(panels.length, { single: 420, each: 290, columns: settings.columns }),
  });
}
