// What a file's tables and lists become before the filters are applied.
import type { Control } from "../../data/control.ts";
import { formatCount, listSome, plural } from "../../data/format.ts";
import type { MarkerList } from "../../data/marker-list.ts";
import { Table } from "../../data/table.ts";
import { badFile } from "../problems.ts";
import { findName } from "../table/fields.ts";
import { buildList, findTypeColumn, GROUP_NAMES, guessGeneColumn } from "./columns.ts";
import { asDatabase, type Catalog } from "./databases.ts";
import { hasFalls, hasFoldChanges, keepBest, type MarkersFromTableOptions } from "./test-results.ts";

export interface CatalogSettings extends MarkersFromTableOptions {
  control: Control;
  level?: "broad" | "fine";
}

export function plain(name: string, list: MarkerList): Catalog {
  return { name, table: list, columns: { cellType: "cellType" }, toList: (rows) => rows as MarkerList };
}

/** The results of a test hold every gene, so they are cut to the best. A chosen list, where all rise, is taken whole. */
function cutIfTested(name: string, list: MarkerList, isByGroup: boolean, settings: CatalogSettings): Catalog {
  const isTest = hasFoldChanges(list) && (isByGroup || hasFalls(list));
  return plain(name, isTest && !settings.rankBy && !settings.count ? keepBest(list, {}) : list);
}

function atLevel(table: Table<object>, level: CatalogSettings["level"]): { table: Table<object>; type?: string } {
  const [kind, category] = ["type", "category"].map((name) => findName(table.names, name));
  const levels = kind && category ? table.strings(kind).map((field) => field.toLowerCase()) : [];
  if (!levels.includes("broad")) return { table };
  const isBroad = level === "broad" || !levels.includes("fine");
  const rows = table.filter((_, row) => (levels[row] === "broad") === isBroad);
  return { table: rows, type: isBroad ? category : undefined };
}

function withoutNegatives(name: string, table: Table<object>, control: Control): Table<object> {
  const column = findName(table.names, "direction", "sign", "polarity", "regulation", "expression");
  if (column === undefined) return table;
  const signs = table.strings(column);
  const kept = table.filter((_, row) => !/^([-−]1?|neg(ative)?|down|low|absent)$/i.test(signs[row]));
  const count = table.length - kept.length;
  if (count > 0) control.warn(`Left out ${plural(count, "negative marker")} of ${name}, by its column ${column}.`);
  return kept;
}

/** `known` has the columns' names, where the layout has told them. */
export function fromTable(
  name: string,
  given: Table<object>,
  settings: CatalogSettings,
  known: { type?: string; gene?: string } = {},
): Catalog {
  const database = asDatabase(given);
  if (database) return database;
  const chosen = atLevel(given, settings.level);
  const table = withoutNegatives(name, chosen.table, settings.control);
  const type = chosen.type ?? known.type ?? findTypeColumn(table.names);
  const gene = known.gene ?? guessGeneColumn(table);
  if (type === undefined || gene === undefined)
    throw badFile(name, `needs the columns cellType and gene, but has ${listSome(table.names) || "none"}.`);
  const types = table.strings(type);
  const untyped = table.strings(gene).filter((field, row) => field && !types[row]);
  if (untyped.length > 0) {
    settings.control.warn(
      `${name} gives no type in ${formatCount(untyped.length)} of its rows (${listSome(untyped, 3)}), which are left out.`,
    );
  }
  const isByGroup = findName([type], ...GROUP_NAMES) !== undefined;
  return cutIfTested(name, buildList(table, types, gene, [type]), isByGroup, settings);
}

/** Of a list for each type. */
export function fromParts(name: string, parts: [string, MarkerList | undefined][], settings: CatalogSettings): Catalog {
  const empty = parts.flatMap(([part, list]) => (list?.length ? [] : part));
  if (empty.length === parts.length) throw badFile(name, "has no genes. Give each type a column of symbols or ids.");
  if (empty.length > 0) settings.control.warn(`${name} has no genes in ${listSome(empty)}, which is left out.`);
  return cutIfTested(name, Table.concat(parts.flatMap(([, list]) => (list?.length ? [list] : []))), false, settings);
}
