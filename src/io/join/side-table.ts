// A table about cells or genes, from a file that may have no header, or from memory.
import type { Column } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import { Factor } from "../../data/factor.ts";
import { notFound } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { readHead, startsWith } from "../content.ts";
import { PARQUET_SIGNATURE } from "../parquet/file.ts";
import { inFile } from "../problems.ts";
import type { TableDialect } from "../read-table.ts";
import type { Source } from "../source.ts";
import { ColumnTypes } from "../table/column-types.ts";
import { findName, isIdName, isKeyName } from "../table/fields.ts";
import { type Grid, openTable, readGrid } from "../table/grid.ts";
import { findHeader, withHeader, withoutHeader } from "../table/header.ts";
import { isNumber } from "../table/numbers.ts";
import { readParquet } from "../table/parquet.ts";

export interface SideTable {
  /** For messages. */
  readonly name: string;
  readonly names: readonly string[];
  readonly hasHeader: boolean;
  /** "" where empty. */
  strings(column: string): string[];
  numbers(column: string): Float64Array;
  /** The text as it is written, even if it is digits. */
  labels(column: string): Factor;
  /** A file's text becomes labels. */
  column(column: string): Column;
}

export function ofTable(table: Table, name = "The table"): SideTable {
  return {
    name,
    names: table.names,
    hasHeader: true,
    strings: (column) => table.strings(column),
    numbers: (column) => table.numbers(column),
    labels: (column) => table.factor(column),
    column: (column) => table.column(column),
  };
}

/** `isKey` says whether a field names a cell or gene of the data, which no header does. */
export async function openSideTable(
  source: Source | Table<object>,
  { control, ...dialect }: TableDialect & { control: Control },
  isKey: (field: string) => boolean,
): Promise<SideTable> {
  if (source instanceof Table) return ofTable(source as Table);
  const { file, ...reporting } = await openTable(source, control);
  if (startsWith(await readHead(file), PARQUET_SIGNATURE)) return ofTable(await readParquet(file, control), file.name);
  return ofGrid(await readGrid(file, { ...dialect, ...reporting }), dialect.decimal, isKey);
}

export function ofGrid(grid: Grid, decimal: TableDialect["decimal"], isKey: (field: string) => boolean): SideTable {
  const at = findHeader(grid);
  const first = grid.rows[at];
  const holdsData = first.slice(0, 2).some(isKey) || first.slice(1).filter(isNumber).length > first.length / 2;
  const hasHeader = first[0] === "" || isKeyName(first[0]) || !holdsData;
  const table = hasHeader ? withHeader(grid, at) : withoutHeader(grid, at);
  const types = new ColumnTypes(table, decimal);
  return {
    name: grid.name,
    names: [...table.columns.keys()],
    hasHeader,
    strings: (column) => table.columns.get(column) ?? [],
    numbers: (column) => types.numbers(column),
    labels: (column) => Factor.from(types.text(column)),
    column(column) {
      const values = types.guess(column);
      return Array.isArray(values) && values.some((value) => typeof value === "string") ? Factor.from(values) : values;
    },
  };
}

export function requireColumn({ name, names }: SideTable, wanted: string): string {
  const found = findName(names, wanted);
  if (found === undefined) throw inFile(name, notFound("column", wanted, names));
  return found;
}

const FIRST_COLUMNS = 8;

/** The columns in which to look for names: the first few, and any whose heading suggests it. */
export function keyColumns({ names }: SideTable): string[] {
  return names.filter((name, at) => at < FIRST_COLUMNS || isIdName(name) || /name$/i.test(name));
}
