import type { Control, ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { listOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import type { Table } from "../../data/table.ts";
import { dialectRules, type TableDialect } from "../read-table.ts";
import type { Source } from "../source.ts";
import { looseBarcode } from "../spellings.ts";
import { findName } from "../table/fields.ts";
import { joinedColumns } from "./columns.ts";
import { ambiguous, bestMatch, type Candidate, Join, Keys, noMatch } from "./match.ts";
import { keyColumns, openSideTable, requireColumn, type SideTable } from "./side-table.ts";

export interface CellMatchOptions extends TableDialect, ControlOptions {
  /** The table's column of barcodes. Default: the one that names the most cells. */
  on?: string;
  /** The table's column that says which sample a row is of. Default: `sample`, if the cells have that too. */
  sample?: string;
}

export interface JoinCellsOptions extends CellMatchOptions {
  /** The columns to add. Default: all. */
  columns?: readonly string[];
}

export const matchRules = {
  ...dialectRules,
  on: optional(text()),
  sample: optional(text()),
} satisfies Rules<CellMatchOptions>;

const rules = { ...matchRules, columns: optional(listOf(text())) } satisfies Rules<JoinCellsOptions>;

const inSample = (samples: string[], barcodes: string[]) => barcodes.map((barcode, at) => `${samples[at]}\n${barcode}`);

/** With a sample on both sides, barcodes are also tried as they were before `merge` prefixed them. */
function sampleCandidates(
  { cells }: Dataset,
  table: SideTable,
  keys: string[],
  given: string | undefined,
): Candidate[] {
  const sample = given === undefined ? findName(table.names, "sample", "sampleId") : requireColumn(table, given);
  if (sample === undefined || (given === undefined && !cells.has("sample"))) return [];
  return ["originalBarcode", "barcode"]
    .filter((name) => cells.has(name))
    .map((name) => new Keys(inSample(cells.strings("sample"), cells.strings(name)), looseBarcode))
    .flatMap((own) =>
      keys.map((key) => ({
        key,
        used: [key, sample],
        names: inSample(table.strings(sample), table.strings(key)),
        keys: own,
      })),
    );
}

export async function matchCells(
  data: Dataset,
  source: Source | Table<object>,
  settings: Omit<CellMatchOptions, keyof ControlOptions> & { control: Control },
): Promise<Join> {
  const barcodes = new Keys(data.cells.strings("barcode"), looseBarcode);
  const table = await openSideTable(source, settings, (field) => barcodes.has(field) || /[ACGT]{12}/.test(field));
  const on = settings.on === undefined ? undefined : requireColumn(table, settings.on);
  const keys = on === undefined ? keyColumns(table) : [on];
  const bySample = sampleCandidates(data, table, keys, settings.sample);
  const byBarcode = keys.map((key) => ({ key, used: [key], names: table.strings(key), keys: barcodes }));
  const sampled = bestMatch(bySample);
  // Where the table has a barcode in several samples, another sample's row must not stand in for a missing one.
  const needsSample =
    settings.sample !== undefined || (sampled && new Set(table.strings(sampled.key)).size < sampled.names.length);
  const match = needsSample ? sampled : bestMatch([...byBarcode, ...bySample]);
  if (!match) throw noMatch(table, "cell", barcodes.names, on);
  const join = new Join(table, match, "cell", settings.control);
  if (join.shared === undefined) return join;
  throw ambiguous(join, "is the barcode of several cells. Give the cells and the table a column sample each.");
}

/**
 * Adds a table's columns to `data.cells`, matching rows to cells by barcode, and by sample where both have one.
 * Barcodes that match only apart from "-1" or R's ".1" are joined, with a warning. A file's text becomes Factors.
 */
export async function joinCells(
  data: Dataset,
  table: Source | Table<object>,
  options: JoinCellsOptions = {},
): Promise<Dataset> {
  const settings = resolveOptions("joinCells", options, rules);
  requireDataset("joinCells", data);
  const join = await matchCells(data, table, settings);
  const columns = joinedColumns(join, data.cells, "barcode", settings);
  join.warnOfStrangers();
  settings.control.progress(1);
  return data.withCellColumns(columns).withStep("joinCells", { on: join.match.key, columns: [...columns.keys()] });
}
