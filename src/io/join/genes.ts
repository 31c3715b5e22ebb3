import { pickColumn } from "../../data/column.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { withoutVersion } from "../../data/ensembl.ts";
import { listOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { dialectRules, type TableDialect } from "../read-table.ts";
import type { Source } from "../source.ts";
import { asInR } from "../spellings.ts";
import { warnOfDates } from "../table/gene-dates.ts";
import { joinedColumns } from "./columns.ts";
import { bestMatch, Join, Keys, noMatch } from "./match.ts";
import { keyColumns, openSideTable, requireColumn } from "./side-table.ts";

export interface JoinGenesOptions extends TableDialect, ControlOptions {
  /** The table's column of ids or symbols. Default: the one that names the most genes. */
  on?: string;
  /** The columns to add. Default: all. */
  columns?: readonly string[];
}

const rules = {
  ...dialectRules,
  on: optional(text()),
  columns: optional(listOf(text())),
} satisfies Rules<JoinGenesOptions>;

const loosen = (name: string) => asInR(withoutVersion(name)).toLowerCase();

/**
 * Adds a table's columns to `data.genes`, matching rows to genes by id or by symbol. Genes that share a symbol share
 * its row. A column `symbol` renames the genes that it lists.
 */
export async function joinGenes(
  data: Dataset,
  source: Source | Table<object>,
  options: JoinGenesOptions = {},
): Promise<Dataset> {
  const settings = resolveOptions("joinGenes", options, rules);
  const { control } = settings;
  requireDataset("joinGenes", data, 0);
  const namings = ["id", "symbol"].map((name) => data.genes.strings(name));
  const allKeys = namings.map((names) => new Keys([...new Set(names)], loosen));
  const table = await openSideTable(source, settings, (field) => allKeys.some((keys) => keys.has(field)));
  const on = settings.on === undefined ? undefined : requireColumn(table, settings.on);
  const candidates = on === undefined ? keyColumns(table) : [on];
  const match = bestMatch(
    allKeys.flatMap((keys) => candidates.map((key) => ({ key, used: [key], names: table.strings(key), keys }))),
  );
  if (!match) throw noMatch(table, "gene", namings[1], on);
  warnOfDates(table.name, match.names, true, (message) => control.warn(message));

  const placeOf = new Map(match.keys.names.map((name, at) => [name, at]));
  const places = Int32Array.from(namings[allKeys.indexOf(match.keys)], (name) => placeOf.get(name) ?? -1);
  const byName = joinedColumns(new Join(table, match, "gene", control), data.genes, "id", settings);
  let added = new Table([...byName].map(([name, column]) => [name, pickColumn(column, places)] as const));
  if (added.has("symbol"))
    added = added.with({ symbol: added.strings("symbol").map((own, gene) => own || namings[1][gene]) });
  control.progress(1);
  return data.withGeneColumns(added.columns).withStep("joinGenes", { on: match.key, columns: added.names });
}
