import type { Dataset } from "../../data/dataset.ts";
import { nounTitle } from "../../data/noun.ts";
import { flag, type Rules, resolveOptions } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { colorLimits } from "../coloring.ts";
import { compose } from "../draw/compose.ts";
import { type Crosstab, crosstab, crosstabWidth, type Pair } from "../draw/crosstab.ts";
import { colorBar, swatches } from "../draw/legend.ts";
import type { Figure } from "../figure.ts";
import { type GenesByGroupOptions, genesByGroupRules, summarizeGenes } from "../group-means.ts";
import { cellGroups } from "../groups.ts";
import { rampColor } from "../palette.ts";
import { geneLayer } from "../variables.ts";

export interface PlotDotsOptions extends GenesByGroupOptions {
  /** Whether each gene's means are divided by its highest, so that weak genes show. Default true. */
  standardize?: boolean;
}

const rules = { ...genesByGroupRules, standardize: flag().or(true) } satisfies Rules<PlotDotsOptions>;

/** A dot's area is in proportion to the share. */
const radius = (share: number) => 6.25 * Math.sqrt(share);

/** From 0, or the lowest mean if that is negative, to the highest. */
function relative(means: Float64Array): Float64Array {
  const [low, high] = colorLimits([0, ...means]);
  return means.map((mean) => (mean - low) / (high - low));
}

/** Genes by groups: a dot's colour is the mean over all of the group's cells, and its area the share that have the gene. */
export async function plotDots(data: Dataset, options: PlotDotsOptions): Promise<Figure> {
  const settings = resolveOptions("plotDots", options ?? {}, rules);
  requireDataset("plotDots", data);
  const groups = cellGroups("plotDots", data, settings.groupBy);
  const genes = await summarizeGenes(data, { codes: groups.codes, nGroups: groups.names.length }, settings);
  const values = genes.map(({ means }) => (settings.standardize ? relative(means) : means));
  const [low, high] = colorLimits([0, ...values.flatMap((means) => [...means])]);
  const table: Crosstab = {
    columns: { names: genes.map(({ symbol }) => symbol) },
    rows: groups,
    marks: (Plot, pairs) => [
      Plot.dot(pairs, {
        x: "x",
        y: "y",
        r: ({ column, row }: Pair) => radius(genes[column].shares[row]),
        fill: ({ column, row }: Pair) => rampColor("expression", (values[column][row] - low) / (high - low)),
        stroke: "#555",
        strokeWidth: 0.4,
      }),
    ],
  };
  const unit = settings.standardize ? "Relative mean" : `Mean ${geneLayer(data, settings).unit.toLowerCase()}`;
  const sizes = [10, 25, 50, 100].map((percent) => ({
    name: `${percent}%`,
    color: "#777",
    radius: radius(percent / 100),
  }));
  return compose(settings, {
    description: `Expression of genes by ${groups.label}`,
    layout: crosstab(table),
    legends: [colorBar(unit, "expression", [low, high]), swatches(`${nounTitle(data)} with the gene`, sizes)],
    width: crosstabWidth(table),
  });
}
