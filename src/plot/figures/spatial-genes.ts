import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { indexBy } from "../../data/lookup.ts";
import { integer, type Rules, resolveOptions } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import type { SpatialGeneRow } from "../../spatial/genes/frame.ts";
import type { Figure } from "../figure.ts";
import { type PlotSpatialOptions, plotSpatial, tissueRules } from "./spatial.ts";

export interface PlotSpatialGenesOptions extends Omit<PlotSpatialOptions, "colorBy"> {
  /** How many genes to show. Default 6. */
  count?: number;
}

const STEP = "plotSpatialGenes";

/** By `pval`. The strongest genes often share one, and `statistic` then orders them. */
function topGenes(results: Table<SpatialGeneRow>, count: number): Table<SpatialGeneRow> {
  if (!(results instanceof Table) || !["geneId", "statistic", "pval"].every((name) => results.has(name))) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP} takes the table of a spatial gene test such as moransI, but got ${describe(results)}.`,
    );
  }
  const tested = results.filter(({ pval }) => Number.isFinite(pval));
  if (tested.length > 0) return tested.sort("statistic", { descending: true }).sort("pval").head(count);
  throw new CytosolError("BAD_DATA", `${STEP}: no gene was tested. The column status says why.`);
}

/** The most spatial genes of a test's table on the tissue, a panel each. */
export async function plotSpatialGenes(
  data: Dataset,
  results: Table<SpatialGeneRow>,
  options: PlotSpatialGenesOptions = {},
): Promise<Figure> {
  const { colorBy, ...shared } = tissueRules;
  const rules = { ...shared, count: integer({ min: 1 }).or(6) } satisfies Rules<PlotSpatialGenesOptions>;
  const { control, count, ...settings } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data);
  const shown = data.selectGenes(topGenes(results, count).strings("geneId"));
  // A symbol that two of them share, or that a column of the cells has, would name the wrong thing.
  const symbols = indexBy(shown.genes.strings("symbol"));
  const names = Array.from(shown.genes, ({ id, symbol }) =>
    symbols.get(symbol)?.length === 1 && !data.cells.has(symbol) ? symbol : id,
  );
  return plotSpatial(shown, { ...settings, ...control.options, colorBy: names });
}
