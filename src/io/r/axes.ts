// The cells and genes of an object, and how its parts are matched to them.
import { range } from "../../data/arrays.ts";
import { type Column, pickColumn } from "../../data/column.ts";
import { type Cell, cellTable, type Gene, geneTable } from "../../data/dataset-parts.ts";
import { plural } from "../../data/format.ts";
import { Table } from "../../data/table.ts";
import { areEnsemblIds } from "../count-table/layout.ts";
import { freeName } from "../h5ad/notes.ts";
import { withKeys } from "../h5ad/read-tables.ts";
import type { Context } from "./context.ts";
import { columnsOf, isFrame, rowNamesOf } from "./frames.ts";
import { inconsistent } from "./limits.ts";
import { numbersOf, type RValue } from "./values.ts";

const ID_COLUMN = /^(gene[._]?|feature[._]?|ensembl[._]?(gene[._]?)?)?ids?$|^ensembl$/i;
const SYMBOL_COLUMN = /^(gene[._]?|hgnc_|mgi_)?symbols?$|^(gene|feature)[._]?(short_)?names?$/i;

/** Rows or columns. Those without names are matched by position. */
export interface Axis {
  readonly length: number;
  readonly names?: readonly string[] | undefined;
}

export const named = (names: readonly string[]): Axis => ({ length: names.length, names });

/** Where each of `wanted` is in `own`, or -1. Absent if they are the same. */
export function match(wanted: Axis, own: Axis, label: string): Int32Array | undefined {
  const [names, ownNames] = [wanted.names, own.names];
  if (!names || !ownNames) {
    if (own.length === wanted.length) return undefined;
    throw inconsistent(`${label} has ${plural(own.length, "row")} or columns where ${wanted.length} belong`);
  }
  if (own.length === wanted.length && names.every((name, at) => name === ownNames[at])) return undefined;
  const places = new Map(ownNames.map((name, at) => [name, at]));
  return Int32Array.from(names, (name) => {
    const at = places.get(name) ?? -1;
    places.delete(name);
    return at;
  });
}

export function matchAll(wanted: Axis, own: Axis, label: string): Int32Array {
  return match(wanted, own, label) ?? range(0, wanted.length);
}

/** A frame's rows for the items of `axis`, found by their `names`. A column name that repeats gets a suffix. */
export function tableOf(context: Context, frame: RValue, axis: Axis, label: string, names = rowNamesOf(frame)): Table {
  if (!isFrame(frame)) return new Table({}, axis.length);
  const length = names?.length ?? numbersOf(frame?.attributes.get("nrows"))?.[0] ?? axis.length;
  const picks = match(axis, { length, names }, label);
  const columns = new Map<string, Column>();
  const onLeftOut = (name: string) => context.leaveOut(`${label}/${name}`, "not a vector with a value for each row");
  for (const [name, column] of columnsOf(frame, length, onLeftOut)) addColumn(columns, name, column);
  return new Table(
    [...columns].map(([name, column]) => [name, picks ? pickColumn(column, picks) : column] as const),
    axis.length,
  );
}

export function addColumn(columns: Map<string, Column>, name: string, column: Column): void {
  columns.set(
    freeName(name, (other) => columns.has(other)),
    column,
  );
}

/** Without names, the barcodes are a column of that name, as DropletUtils leaves them. */
export function toCells(table: Table, { names }: Axis): Table<Cell> {
  const column = table.names.find((name) => /^barcodes?$/i.test(name));
  const barcodes = names ?? (column === undefined ? undefined : table.strings(column));
  return cellTable(barcodes ? withKeys(table, [["barcode", [...barcodes]]]) : table);
}

/** The row names are Ensembl ids or else symbols, and the other of the two is looked for among the columns. */
export function toGenes(table: Table, axis: Axis): Table<Gene> {
  const columnLike = (pattern: RegExp) => {
    const name = table.names.find((name) => pattern.test(name));
    return name === undefined ? undefined : table.strings(name);
  };
  const [ids, symbols] = [columnLike(ID_COLUMN), columnLike(SYMBOL_COLUMN)];
  const names = axis.names ?? ids ?? symbols;
  if (!names) return geneTable(table);
  const filled = (others?: string[]) => names.map((name, gene) => others?.[gene] || name);
  const areIds = !axis.names || areEnsemblIds(names);
  const areKeys = ids !== undefined && new Set(filled(ids)).size === ids.length;
  return geneTable(
    withKeys(table, [
      ["id", filled(!areIds && areKeys ? ids : undefined)],
      ["symbol", filled(areIds || (areKeys && ids.every((id, gene) => id === names[gene])) ? symbols : undefined)],
    ]),
  );
}
