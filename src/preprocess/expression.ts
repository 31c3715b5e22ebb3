import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { findGenes, type Selection } from "../data/lookup.ts";
import { optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { Key, requireDataset, requireLayer } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { forEachGeneBlock } from "../engine/gene-blocks.ts";

export interface ExpressionOptions extends ControlOptions {
  /** Default: "normalized" if there is such a layer, else "counts". */
  layer?: string;
}

const rules = { layer: optional(text()) } satisfies Rules<ExpressionOptions>;

/** Dense values that pass through the workspace at once. */
const VALUES_PER_BATCH = 1 << 25;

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
  const asked = typeof genes === "string" ? [genes] : genes;
  const indices = findGenes(data.genes, asked);
  const distinct = [...new Set(indices)].sort((a, b) => a - b);
  const { nCells } = data;

  const values = new Map<number, Float64Array>();
  const batchSize = Math.ceil(VALUES_PER_BATCH / nCells);
  for (let first = 0; first < distinct.length; first += batchSize) {
    const batch = distinct.slice(first, first + batchSize);
    await compute(control, async (scope) => {
      const out = scope.f64(batch.length * nCells);
      await control.part(first / distinct.length, (first + batch.length) / distinct.length, () =>
        forEachGeneBlock(scope, matrix.selectGenes(batch), "densifyGenes", { out }),
      );
      for (const [at, gene] of batch.entries()) values.set(gene, scope.take(out.slice(at * nCells, (at + 1) * nCells)));
    });
  }
  const ids = data.genes.pick(indices).strings("id");
  const columns = Array.from(
    asked,
    (name, at) => [typeof name === "string" ? name : ids[at], values.get(indices[at]) as Float64Array] as const,
  );
  return new Table(columns, nCells);
}
