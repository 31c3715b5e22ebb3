// What dot plots and heatmaps show: some genes, summed over groups of cells.

import { sumOf } from "../data/arrays.ts";
import type { Dataset } from "../data/dataset.ts";
import { findGenes } from "../data/lookup.ts";
import { optional, type Rules, text } from "../data/options.ts";
import { Key } from "../data/require.ts";
import { compute } from "../engine/compute.ts";
import { forEachGeneBlock } from "../engine/gene-blocks.ts";
import { type FigureOptions, figureRules, someOf } from "./options.ts";
import { geneLayer, type Source } from "./variables.ts";

export interface GenesByGroupOptions extends FigureOptions {
  /** Symbols or ids, in the order to show them. One that repeats is shown once. */
  genes: string | readonly string[];
  /** Default "cluster". */
  groupBy?: string;
  /** Default: "normalized" if there is such a layer, else "counts". */
  layer?: string;
}

export const genesByGroupRules = {
  ...figureRules,
  genes: someOf(text()),
  groupBy: text().or(Key.cluster),
  layer: optional(text()),
} satisfies Rules<GenesByGroupOptions>;

export interface GeneSummary {
  symbol: string;
  /** Over all cells. */
  mean: number;
  deviation: number;
  /** By group: the mean, and the share of cells whose value is not 0. */
  means: Float64Array;
  shares: Float64Array;
}

/** `codes` puts every cell in one of `nGroups`. */
export async function summarizeGenes(
  data: Dataset,
  { codes, nGroups }: { codes: Int32Array; nGroups: number },
  settings: GenesByGroupOptions & Source,
): Promise<GeneSummary[]> {
  const { matrix } = geneLayer(data, settings);
  const genes = [...new Set(findGenes(data.genes, [settings.genes].flat()))];
  const ascending = genes.toSorted((a, b) => a - b);
  const [sums, detected, squares] = await compute(settings.control, async (scope) => {
    const [sums, detected, squares] = [nGroups, nGroups, 1].map((size) => scope.f64(size * genes.length));
    const args = { groups: scope.put(codes), nGroups, sums, detected, squares };
    await settings.control.part(0, 0, () =>
      forEachGeneBlock(scope, matrix.selectGenes(ascending), "sumGenesByGroup", args),
    );
    return [sums, detected, squares].map((span) => scope.take(span));
  });
  const sizes = new Int32Array(nGroups);
  for (const code of codes) sizes[code]++;
  return data.genes
    .pick(genes)
    .strings("symbol")
    .map((symbol, at) => {
      const row = ascending.indexOf(genes[at]);
      const [own, counts] = [sums, detected].map((all) => all.subarray(row * nGroups, (row + 1) * nGroups));
      return {
        symbol,
        mean: sumOf(own) / data.nCells,
        deviation: Math.sqrt(squares[row] / Math.max(1, data.nCells - 1)),
        means: own.map((sum, group) => sum / sizes[group]),
        shares: counts.map((count, group) => count / sizes[group]),
      };
    });
}
