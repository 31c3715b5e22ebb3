// A Factor keeps its levels when cells are filtered. This lets a plain array of labels remember its own.
import type { Column } from "./column.ts";
import type { Table } from "./table.ts";

const origins = new WeakMap<Column, Column>();

/** The column as it was before any cells were filtered out. */
export function originOf(column: Column): Column {
  return origins.get(column) ?? column;
}

export function pickWithOrigins<Fields extends object>(table: Table<Fields>, rows: Int32Array): Table<Fields> {
  const picked = table.pick(rows);
  for (const [name, column] of table.columns) {
    if (Array.isArray(column)) origins.set(picked.column(name), originOf(column));
  }
  return picked;
}
