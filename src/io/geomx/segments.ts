// Joins the table of segments to the counts. Each must have exactly the other's segments.
import { pickColumn } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import { indexBy } from "../../data/lookup.ts";
import type { Table } from "../../data/table.ts";
import type { SideTable } from "../join/side-table.ts";
import { findKey, withColumnsOf } from "./columns.ts";

const KEY = "SegmentDisplayName";
const MAX_LISTED = 50;

/** What R's read.table makes of a column's name. */
const asInR = (name: string) => name.replace(/^(?![\p{L}.])/u, "X").replace(/[^\p{L}\p{N}._]/gu, ".");

function refuseRepeats(table: string, places: Map<string, number[]>): void {
  const repeats = [...places].flatMap(([name, { length }]) => (length > 1 ? name : []));
  if (repeats.length === 0) return;
  throw new CytosolError(
    "BAD_DATA",
    `Segments must have distinct names, but ${table} repeats ${listSome(repeats, MAX_LISTED)}. Rename them in both tables.`,
  );
}

export function joinSegments<Fields extends object>(
  control: Control,
  cells: Table<Fields>,
  counts: string,
  table: SideTable,
) {
  const barcodes = cells.strings("barcode");
  const columns = indexBy(barcodes);
  refuseRepeats(counts, columns);
  const folded = indexBy(barcodes.map((name) => name.toLowerCase()));
  function inCounts(name: string): string {
    const exact = [name, asInR(name)].find((own) => columns.has(own));
    const alike = folded.get(name.toLowerCase());
    return exact ?? (alike?.length === 1 ? barcodes[alike[0]] : name);
  }
  const { name: key } = findKey(table, KEY, columns.size, (name) => columns.has(inCounts(name)));
  if (key === undefined) {
    throw new CytosolError(
      "NOT_FOUND",
      `No column of ${table.name} names the segments of ${counts}, which are ${listSome([...columns.keys()], 3)}. Add them as a column ${describe(KEY)}.`,
    );
  }
  const names = table.strings(key);
  const rows = indexBy(names.map(inCounts));
  const unnamed = columns.has("") ? undefined : rows.get("");
  if (unnamed) rows.delete("");
  const lacking = (names: string[], has: string, lacks: string) =>
    names.length > 0 &&
    `${plural(names.length, "segment")} in ${has}, but not in ${lacks}: ${listSome(names, MAX_LISTED)}`;
  const faults = [
    lacking(
      [...columns.keys()].filter((name) => !rows.has(name)),
      counts,
      table.name,
    ),
    lacking(
      [...rows.keys()].filter((name) => !columns.has(name)),
      table.name,
      counts,
    ),
  ].filter(Boolean);
  if (faults.length > 0) {
    throw new CytosolError(
      "BAD_DATA",
      `The tables differ in their segments. ${faults.join(". ")}. Export both from the same data set, or remove these segments.`,
    );
  }
  refuseRepeats(table.name, rows);
  if (unnamed)
    control.warn(
      `Left out ${plural(unnamed.length, "row")} of ${table.name} without a ${describe(key)}, such as a total.`,
    );
  const order = Int32Array.from(columns.keys(), (name) => rows.get(name)?.[0] ?? -1);
  const named = cells.with<Fields>({ barcode: Array.from(order, (row) => names[row]) });
  return withColumnsOf(named, table, { key, own: ["barcode"] }, (name) => pickColumn(table.column(name), order));
}
