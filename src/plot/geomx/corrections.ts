// The figures of `tuneCorrection` and `compareCorrections`.
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { resolveOptions } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import type { CorrectionRow } from "../../geomx/compare.ts";
import type { TuneCorrectionRow } from "../../geomx/tune.ts";
import { nameAxis, numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, wrap, wrappedWidth } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import { INK } from "../draw/text.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules, type PanelOptions, panelRules } from "../options.ts";
import { paletteColor } from "../palette.ts";

export type PlotCorrectionCurveOptions = FigureOptions;
export type PlotCorrectionsOptions = PanelOptions;

export const STATISTICS = {
  silhouette: "Silhouette",
  adjustedRand: "Adjusted Rand index",
  jaccard: "Jaccard index",
  overlap: "Overlap coefficient",
  chiSquared: "Chi-squared",
  mirkin: "Mirkin distance",
} as const;

function requireResult(step: string, table: Table<object>, source: string, columns: string[]): void {
  if (!(table instanceof Table && table.length > 0 && columns.every((name) => table.has(name))))
    throw new CytosolError("BAD_DATA", `${step} takes the table that ${source} gives, but got ${describe(table)}.`);
}

/** The batches' silhouette against the number of unwanted factors. The suggested one, nearest 0, is ringed. */
export async function plotCorrectionCurve(
  tuning: Table<TuneCorrectionRow>,
  options: PlotCorrectionCurveOptions = {},
): Promise<Figure> {
  const settings = resolveOptions("plotCorrectionCurve", options, figureRules);
  requireResult(settings.control.step, tuning, "tuneCorrection", ["k", "silhouette", "suggested"]);
  const rows = [...tuning.sort("k")];
  const place = { x: "k", y: "silhouette" };
  const color = paletteColor(0);
  const layout = chart({
    x: numberAxis(tuning.numbers("k"), { label: "Unwanted factors (k)", ticks: "whole", padding: 0.06 }),
    y: numberAxis(tuning.numbers("silhouette"), { label: "Silhouette of the batches", thresholds: 0, padding: 0.08 }),
    height: (width) => 0.7 * width,
    marks: (Plot) => [
      Plot.line(rows, { ...place, stroke: color, strokeWidth: 1 }),
      Plot.dot(rows, { ...place, fill: color, r: 3 }),
      Plot.dot(
        rows.filter((row) => row.suggested),
        { ...place, stroke: INK, strokeWidth: 1, r: 6 },
      ),
    ],
  });
  const description = "The batches' silhouette by the number of unwanted factors; nearer 0 is better";
  return compose(settings, { description, layout, width: 420 });
}

/** A panel for each statistic, with a bar for each layer and column. */
export async function plotCorrections(
  comparison: Table<CorrectionRow>,
  options: PlotCorrectionsOptions = {},
): Promise<Figure> {
  const { columns, ...settings } = resolveOptions("plotCorrections", options, panelRules);
  const statistics = Object.keys(STATISTICS) as (keyof typeof STATISTICS)[];
  requireResult(settings.control.step, comparison, "compareCorrections", ["layer", "groupBy", ...statistics]);
  const [layers, labels] = ["layer", "groupBy"].map((name) => [...new Set(comparison.strings(name))]);
  const thickness = 0.8 / labels.length;
  const topOf = (row: CorrectionRow) => layers.indexOf(row.layer) - 0.4 + thickness * labels.indexOf(row.groupBy);
  const panels = statistics.map((name) => {
    const rows = [...comparison].filter((row) => Number.isFinite(row[name]));
    const values = rows.map((row) => row[name]);
    return chart({
      title: `${STATISTICS[name]}${name === "mirkin" ? " (0 = apart)" : ""}`,
      x: numberAxis([0, ...values], { fromZero: values.every((value) => value >= 0) }),
      y: nameAxis(layers, { down: true }),
      height: () => layers.length * (8 + 8 * labels.length),
      marks: (Plot) => [
        Plot.rect(rows, {
          x1: 0,
          x2: name,
          y1: topOf,
          y2: (row) => topOf(row) + thickness,
          fill: (row) => paletteColor(labels.indexOf(row.groupBy)),
        }),
        Plot.ruleX([0], { stroke: INK, strokeWidth: 0.6 }),
      ],
    });
  });
  return compose(settings, {
    description: "How far each column's groups stand apart in each layer",
    layout: wrap(panels, { columns, minWidth: 250 }),
    legends: [
      swatches(
        "Groups of",
        labels.map((name, at) => ({ name, color: paletteColor(at) })),
      ),
    ],
    width: wrappedWidth(panels.length, { single: 320, each: 290, columns }),
  });
}
