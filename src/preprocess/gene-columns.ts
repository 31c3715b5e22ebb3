import type { Column } from "../data/column.ts";
import type { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { findGenes, type Selection } from "../data/lookup.ts";
import { Table } from "../data/table.ts";

/** Dense values that pass through the workspace at once. */
const VALUES_PER_BATCH = 1 << 24;

/** A table laid out as by `expression`. `columnsOf` is given distinct genes, in batches that fit the workspace. */
export async function geneColumns(
  control: Control,
  data: Dataset,
  genes: string | Selection,
  columnsOf: (batch: Int32Array) => Promise<Column[]>,
): Promise<Table<Record<string, number>>> {
  const asked = typeof genes === "string" ? [genes] : genes;
  const indices = findGenes(data.genes, asked);
  const distinct = Int32Array.from(new Set(indices)).sort();
  const size = Math.ceil(VALUES_PER_BATCH / data.nCells);
  const batches = Array.from({ length: Math.ceil(distinct.length / size) }, (_, at) =>
    distinct.subarray(at * size, (at + 1) * size),
  );
  const columns = (await control.each(batches, columnsOf)).flat();
  const columnOf = new Map(Array.from(distinct, (gene, at) => [gene, columns[at]]));
  const ids = data.genes.pick(indices).strings("id");
  const named = (name: string | number, at: number) =>
    [typeof name === "string" ? name : ids[at], columnOf.get(indices[at]) as Column] as const;
  return new Table(Array.from(asked, named), data.nCells);
}
