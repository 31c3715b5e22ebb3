import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { flag, resolveOptions, text } from "../../data/options.ts";
import { Key, requireDataset } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import type { TuneBayesSpaceRow } from "../../spatial/bayesspace/tune.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose } from "../draw/compose.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { paletteColor } from "../palette.ts";
import { type PlotSpatialOptions, plotSpatial, tissueRules } from "./spatial.ts";
import { plotSubspots } from "./subspots.ts";

export interface PlotDomainsOptions extends Omit<PlotSpatialOptions, "colorBy"> {
  /** The column of the domains. Default "domain". */
  groupBy?: string;
  /** Whether a second panel shows the probability of each spot's domain, where there is one. Default true. */
  probability?: boolean;
}

const rules = { groupBy: text().or(Key.domain), probability: flag().or(true) };

/** The domains of spots or subspots in the tissue, beside how sure each label is. */
export async function plotDomains(data: Dataset, options: PlotDomainsOptions = {}): Promise<Figure> {
  const { colorBy, ...shared } = tissueRules;
  const { groupBy, probability } = resolveOptions("plotDomains", options, { ...shared, ...rules });
  const { groupBy: column, probability: _, ...others } = options;
  requireDataset("plotDomains", data);
  if (column === undefined && !data.cells.has(groupBy))
    throw new CytosolError(
      "MISSING_STEP",
      "plotDomains needs domains: call bayesSpace or banksy first, or name a column with groupBy.",
    );
  const sureness = `${groupBy}Probability`;
  const draw = data.cells.has("subspot") ? plotSubspots : plotSpatial;
  if (!probability || others.highlight || !data.cells.has(sureness)) return draw(data, { ...others, colorBy: groupBy });
  const shown = data.withCellColumns([["Probability", data.cells.column(sureness)]]);
  return draw(shown, { limits: [0, 1], discrete: false, ...others, colorBy: [groupBy, "Probability"] });
}

/** The q curve of `tuneBayesSpace`: how well each number of domains fits, with its elbow ringed. */
export async function plotDomainCurve(curve: Table<TuneBayesSpaceRow>, options: FigureOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotDomainCurve", options, figureRules);
  if (!(curve instanceof Table && curve.has("logLikelihood")))
    throw new CytosolError("BAD_DATA", "plotDomainCurve takes the table that tuneBayesSpace gives.");
  const rows = [...curve];
  const [x, y] = [rows.map((row) => row.k), rows.map((row) => row.logLikelihood)];
  const color = paletteColor(0);
  const layout = chart({
    x: numberAxis(x, { label: "Number of domains", ticks: "whole" }),
    y: numberAxis(y, { label: "Pseudo-log-likelihood" }),
    height: (width) => 0.65 * width,
    marks: (Plot) => [
      Plot.line(x, { x, y, stroke: color, strokeWidth: 0.75 }),
      Plot.dot(x, { x, y, fill: color, r: 2.25 }),
      Plot.dot(
        rows.filter((row) => row.elbow),
        { x: "k", y: "logLikelihood", stroke: paletteColor(1), r: 5.5 },
      ),
    ],
  });
  return compose(settings, { description: "The fit of each number of domains", layout, width: 420 });
}
