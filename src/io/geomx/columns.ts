// What the tables of segments and of targets have in common.
import type { Column } from "../../data/column.ts";
import type { Table } from "../../data/table.ts";
import { freeName } from "../h5ad/notes.ts";
import type { SideTable } from "../join/side-table.ts";
import { findName } from "../table/fields.ts";

/** The column with the most distinct values that pass, of the `wanted` number. Of equals, the one named `usual`. */
export function findKey(table: SideTable, usual: string, wanted: number, passes: (value: string) => boolean) {
  const named = findName(table.names, usual);
  let key = { name: named, matches: 0 };
  for (const name of new Set([named ?? table.names[0], ...table.names])) {
    const matches = new Set(table.strings(name).filter(passes)).size;
    if (matches > key.matches) key = { name, matches };
    if (matches >= wanted) break;
  }
  return key;
}

/** Adds all columns but the key, in place of any of the same name. `own` names are never replaced. */
export function withColumnsOf<Fields extends object>(
  base: Table<Fields>,
  table: SideTable,
  { key, own }: { key: string; own: readonly string[] },
  arrange: (name: string) => Column,
): Table<Fields> {
  const isTaken = (name: string) => own.includes(name) || table.names.includes(name);
  return base.with<Fields>(
    table.names
      .filter((name) => name !== key)
      .map((name) => [own.includes(name) ? freeName(name, isTaken) : name, arrange(name)] as const),
  );
}
