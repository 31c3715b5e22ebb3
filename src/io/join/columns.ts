// The columns that a join adds.
import type { Column } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import { listSome } from "../../data/format.ts";
import type { Table } from "../../data/table.ts";
import { badFile } from "../problems.ts";
import { isRowNumbers, ROW_NAME } from "../table/fields.ts";
import type { Join } from "./match.ts";
import { requireColumn } from "./side-table.ts";

/** The columns that say something of their own: not the key, nor row numbers. */
export function dataColumns({ table, others }: Join): string[] {
  return others.filter(
    (name, at) => !((name === ROW_NAME || (at === 0 && name === "0")) && isRowNumbers(table.strings(name))),
  );
}

/** The wanted columns in the data's order. `kept` is the data's key, which is never replaced. */
export function joinedColumns(
  join: Join,
  existing: Table,
  kept: string,
  settings: { columns?: readonly string[]; control: Control },
) {
  const { table } = join;
  const { columns, control } = settings;
  const pairs =
    columns?.map((name) => [name, requireColumn(table, name)]) ?? dataColumns(join).map((name) => [name, name]);
  const added = pairs.filter(([name]) => name !== kept);
  if (added.length === 0)
    throw badFile(table.name, `has no column besides ${listSome(join.match.used)}, so there is nothing to add.`);
  const joined = new Map<string, Column>(added.map(([name, own]) => [name, join.align(own, table.column(own))]));
  const replaced = columns ? [] : [...joined.keys()].filter((name) => existing.has(name));
  if (replaced.length > 0) {
    control.warn(
      `${table.name} replaces the data's ${listSome(replaced)}. Choose what to add with the columns option.`,
    );
  }
  join.warnOfUnlisted();
  return joined;
}
