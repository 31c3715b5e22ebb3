// Joins the table of targets or probes to the counts.
import { pickColumn } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import { indexBy } from "../../data/lookup.ts";
import type { Table } from "../../data/table.ts";
import type { SideTable } from "../join/side-table.ts";
import { findName } from "../table/fields.ts";
import { findKey, withColumnsOf } from "./columns.ts";

const KEY = "TargetName";

function requireKey(table: SideTable, targets: readonly string[]): string {
  const known = new Set(targets);
  const { name, matches } = findKey(table, KEY, known.size, (target) => known.has(target));
  if (name !== undefined && matches > 0) return name;
  throw new CytosolError(
    "NOT_FOUND",
    `No column of ${table.name} names the targets of the counts, which are ${listSome(targets, 3)}. Add them as a column ${describe(KEY)}.`,
  );
}

/** The targets for which the column Negative is true, or CodeClass is "Negative". */
export function markedNegative(table: SideTable | undefined, targets: readonly string[]): Set<string> {
  if (!table) return new Set();
  const marks = Object.entries({ Negative: /^(true|t|yes|1)$/i, CodeClass: /^negative/i }).flatMap(([wanted, mark]) => {
    const name = findName(table.names, wanted);
    return name === undefined ? [] : { values: table.strings(name), mark };
  });
  const names = table.strings(requireKey(table, targets));
  return new Set(names.filter((_, row) => marks.some(({ values, mark }) => mark.test(values[row]))));
}

/** Where a target has several probes that differ in a column, their values are listed. */
export function joinFeatures<Fields extends object>(control: Control, genes: Table<Fields>, table: SideTable) {
  const targets = genes.strings("symbol");
  const key = requireKey(table, targets);
  const places = indexBy(table.strings(key));
  const rows = targets.map((target) => places.get(target) ?? []);
  const unknown = targets.filter((_, gene) => rows[gene].length === 0);
  if (unknown.length > 0) {
    control.warn(
      `There is no row in ${table.name} for ${plural(unknown.length, "target")} (${listSome(unknown, 3)}). They are kept, without annotation.`,
    );
  }
  const firsts = Int32Array.from(rows, (own) => own[0] ?? -1);
  return withColumnsOf(genes, table, { key, own: ["id", "symbol"] }, (name) => {
    const values = table.strings(name);
    if (rows.every((own) => own.length < 2 || own.every((row) => values[row] === values[own[0]])))
      return pickColumn(table.column(name), firsts);
    return rows.map((own) => [...new Set(own.map((row) => values[row]))].filter(Boolean).join("; ") || null);
  });
}
