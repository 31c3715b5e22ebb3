import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import type { Selection } from "../data/lookup.ts";
import { optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { Key, requireDataset, requireLayer } from "../data/require.ts";
import type { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { forEachGeneBlock } from "../engine/gene-blocks.ts";
import { geneColumns } from "./gene-columns.ts";

export interface ExpressionOptions extends ControlOptions {
  /** Default: "normalized" if there is such a layer, else "counts". */
  layer?: string;
}

const rules = { layer: optional(text()) } satisfies Rules<ExpressionOptions>;

/**
 * The values of some genes, given by id, symbol or index: a table with a row for each cell and a column for each gene.
 * A column has the name that its gene was asked for by, or the gene's id where that was an index.
 */
export async function expression(
  data: Dataset,
  genes: string | Selection,
  options: ExpressionOptions = {},
): Promise<Table<Record<string, number>>> {
  const { control, layer } = resolveOptions("expression", options, rules);
  requireDataset("expression", data);
  const matrix = requireLayer("expression", data, layer ?? (Key.normalized in data.layers ? Key.normalized : "counts"));
  const { nCells } = data;
  return geneColumns(control, data, genes, (batch) =>
    compute(control, async (scope) => {
      const out = scope.f64(batch.length * nCells);
      await forEachGeneBlock(scope, matrix.selectGenes(batch), "densifyGenes", { out });
      return Array.from(batch, (_, at) => scope.take(out.slice(at * nCells, (at + 1) * nCells)));
    }),
  );
}
