// A bulk is the cells that share their labels in some columns: one cell type of one sample, say.
import { gather, indicesWhere, membersOf } from "../../data/arrays.ts";
import { type Column, isMissing, valueAt } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { SAMPLE_COLUMN } from "../../data/samples.ts";
import type { Table } from "../../data/table.ts";
import { forEachGeneBlock } from "../../engine/gene-blocks.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import type { Scope } from "../../engine/scope.ts";

export function requireSamples(step: string, data: Dataset, sample: string): void {
  if (sample !== SAMPLE_COLUMN || data.cells.has(sample)) return;
  throw new CytosolError(
    "BAD_DATA",
    `${step} needs to know each cell's sample, and there is no column ${describe(sample)}. Name one with the option sample: ${listSome(data.cells.names, 16)}.`,
  );
}

/** Each bulk's cells, in the order of the columns' levels. Cells that lack a label are counted in a warning. */
export function findBulks(control: Control, cells: Table, columns: readonly string[]): Int32Array[] {
  const factors = columns.map((name) => cells.factor(name));
  const labelled = indicesWhere(cells.length, (cell) => factors.every((factor) => (factor.at(cell) ?? "") !== ""));
  const wanted = columns.map(describe).join(" or ");
  if (labelled.length === 0)
    throw new CytosolError("BAD_DATA", `${control.step}: every cell lacks a label in ${wanted}. Fill them in.`);
  if (labelled.length < cells.length)
    control.warn(
      `No label in ${wanted} for ${plural(cells.length - labelled.length, "cell")}, which the sums leave out. Label them to use them.`,
    );
  let bulks = [labelled];
  for (const { codes, levels } of factors)
    bulks = bulks.flatMap((bulk) => membersOf(codes, levels.length, bulk).filter((part) => part.length > 0));
  return bulks;
}

export function isConstantWithin(column: Column, bulks: readonly Int32Array[]): boolean {
  const at = (cell: number) => (isMissing(valueAt(column, cell)) ? null : valueAt(column, cell));
  return bulks.every((cells) => cells.every((cell) => at(cell) === at(cells[0])));
}

/** The row of each bulk's first cell. */
export function firstRows<Fields extends object>(cells: Table<Fields>, bulks: readonly Int32Array[]): Table<Fields> {
  return cells.pick(bulks.map((bulk) => bulk[0]));
}

/** Each gene's sum in each bulk, and the number of its cells that have the gene. Both are genes × bulks. */
export async function sumBulks(
  scope: Scope,
  matrix: Matrix,
  bulks: readonly Int32Array[],
): Promise<{ sums: Dense; detected: Dense }> {
  const { nGenes } = matrix;
  const nGroups = bulks.length;
  const bulkOf = new Int32Array(matrix.nCells).fill(-1);
  for (const [index, cells] of bulks.entries()) for (const cell of cells) bulkOf[cell] = index;
  const cells = indicesWhere(matrix.nCells, (cell) => bulkOf[cell] >= 0);
  const [sums, detected, squares] = [nGroups, nGroups, 1].map((width) => scope.f64(nGenes * width));
  const args = { groups: scope.put(gather(bulkOf, cells)), nGroups, sums, detected, squares };
  await forEachGeneBlock(scope, matrix.selectCells(cells), "sumGenesByGroup", args);
  return { sums: dense(sums, nGenes, nGroups), detected: dense(detected, nGenes, nGroups) };
}
