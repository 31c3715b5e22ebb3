import type { CdiRow } from "../../cluster/cdi/cdi.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { oneOf, type Rules, resolveOptions } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import type { Frame } from "../draw/margins.ts";
import { INK, textAt, textWidth } from "../draw/text.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { paletteColor } from "../palette.ts";

export interface PlotCdiOptions extends FigureOptions {
  /** The score to draw. Default "bic". */
  criterion?: "bic" | "aic";
}

const STEP = "plotCdi";
const COLUMNS = ["labeling", "method", "nClusters", "aic", "bic"];

const rules = { ...figureRules, criterion: oneOf("bic", "aic").or("bic") } satisfies Rules<PlotCdiOptions>;

/** Each labeling's score against its number of clusters, with a line for each method. The best is ringed and named. */
export async function plotCdi(scores: Table<CdiRow>, options: PlotCdiOptions = {}): Promise<Figure> {
  const { criterion, ...settings } = resolveOptions(STEP, options, rules);
  if (!(scores instanceof Table && scores.length > 0 && COLUMNS.every((name) => scores.has(name))))
    throw new CytosolError("BAD_DATA", `${STEP} takes the table that cdi gives, but got ${describe(scores)}.`);
  const best = scores.sort(criterion).row(0);
  const rows = [...scores.sort("nClusters")];
  const seriesOf = ({ method, labeling }: CdiRow) => method || labeling;
  const series = [...new Set([...scores].map(seriesOf))].map((name, at) => ({ name, color: paletteColor(at) }));
  const place = { x: "nClusters", y: criterion };

  /** Below the lowest point nothing else is drawn. */
  function nameBest({ x, y, left, width }: Frame) {
    const half = Math.min(textWidth(best.labeling) + 8, width) / 2;
    const middle = Math.max(left + half, Math.min(x(best.nClusters), left + width - half));
    return textAt(best.labeling, middle, y(best[criterion]) + 15, { anchor: "middle", maxWidth: width });
  }
  const layout = chart({
    x: numberAxis(scores.numbers("nClusters"), { label: "Clusters", ticks: "whole", padding: 0.06 }),
    y: numberAxis(scores.numbers(criterion), { label: `CDI-${criterion.toUpperCase()}`, padding: 0.15 }),
    height: (width) => 0.7 * width,
    marks: (Plot) => [
      ...series.flatMap(({ name, color }) => {
        const own = rows.filter((row) => seriesOf(row) === name);
        return [
          Plot.line(own, { ...place, stroke: color, strokeWidth: 1 }),
          Plot.dot(own, { ...place, fill: color, r: 3 }),
        ];
      }),
      Plot.dot([best], { ...place, stroke: INK, strokeWidth: 1, r: 6 }),
    ],
    over: nameBest,
  });
  const description = `The CDI-${criterion.toUpperCase()} of each labeling by its number of clusters; lower is better`;
  return compose(settings, {
    description,
    layout,
    legends: series.length > 1 ? [swatches("Method", series)] : [],
    width: 460,
  });
}
