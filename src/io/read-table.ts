// Tables as people and spreadsheets save them. docs/tables.md gives the rules.
import type { Control, ControlOptions } from "../data/control.ts";
import { describe } from "../data/format.ts";
import {
  either,
  flag,
  listOf,
  oneOf,
  optional,
  type Resolved,
  Rule,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { notFound } from "../data/suggest.ts";
import { Table } from "../data/table.ts";
import { nextTurn } from "../platform/runtime.ts";
import { inFile } from "./problems.ts";
import { baseName, type Source } from "./source.ts";
import { ColumnTypes } from "./table/column-types.ts";
import { findName, SYMBOL_NAMES } from "./table/fields.ts";
import { warnOfDates } from "./table/gene-dates.ts";
import { type Grid, openTable, readGrid, readGrids } from "./table/grid.ts";
import { findHeader, type TextTable, withHeader, withoutHeader } from "./table/header.ts";

/** How a table is written, for where its content does not tell. */
export interface TableDialect {
  /** Of a workbook. Default: the first with several rows and columns, with a warning if there are more. */
  sheet?: string;
  /** One character. A space stands for any run of blanks. */
  delimiter?: string;
  /** The decimal mark. It decides whether 1,234 is above a thousand. */
  decimal?: "." | ",";
}

export interface ReadTableOptions extends TableDialect, ControlOptions {
  /** Whether a row names the columns. Default true. Without it they are "0", "1" and so on, and no row is a title. */
  header?: boolean;
  /** Columns that must be there. They are found in any letter case, spacing and punctuation, and get these names. */
  columns?: readonly string[];
  /** Columns that stay text although they look like numbers, or `true` for all. */
  text?: boolean | readonly string[];
}

export const dialectRules = {
  sheet: optional(text()),
  delimiter: optional(
    new Rule<string>("one character", (value) => typeof value === "string" && /^[^\r\n"]$/.test(value)),
  ),
  decimal: optional(oneOf(".", ",")),
} satisfies Rules<TableDialect>;

const rules = {
  ...dialectRules,
  header: flag().or(true),
  columns: listOf(text()).or([]),
  text: either(flag(), listOf(text())).or(false),
} satisfies Rules<ReadTableOptions>;

type Settings = Resolved<typeof rules> & { control: Control };

function requireNames({ name, columns }: TextTable, wanted: readonly string[]): string[] {
  const names = [...columns.keys()];
  return wanted.map((own) => {
    const found = findName(names, own);
    if (found === undefined) throw inFile(name, notFound("column", own, names));
    return found;
  });
}

function textTable(grid: Grid, { header, columns }: Settings): TextTable {
  if (!header) return withoutHeader(grid);
  const named = grid.rows.findIndex((row) => columns.every((name) => findName(row, name) !== undefined));
  return withHeader(grid, columns.length > 0 && named >= 0 ? named : findHeader(grid));
}

async function toTable(grid: Grid, settings: Settings): Promise<Table> {
  const { control, text } = settings;
  const table = textTable(grid, settings);
  const spelled = new Map(requireNames(table, settings.columns).map((found, at) => [found, settings.columns[at]]));
  const asText = text === true ? [...table.columns.keys()] : requireNames(table, text || []);
  const types = new ColumnTypes(table, settings.decimal);
  const columns = [];
  let turnStart = performance.now();
  for (const [name, fields] of table.columns) {
    const column = asText.includes(name) ? types.text(name) : types.guess(name);
    columns.push([spelled.get(name) ?? name, column] as const);
    if (Array.isArray(column)) {
      const areGenes = findName([name], ...SYMBOL_NAMES) !== undefined;
      warnOfDates(`The column ${describe(name)} of ${grid.name}`, fields, areGenes, (message) => control.warn(message));
    }
    if (performance.now() - turnStart > 50) turnStart = await nextTurn().then(() => performance.now());
    control.throwIfAborted();
  }
  return new Table(columns, table.places.length);
}

/**
 * Reads a CSV, TSV or other delimited file, gzipped or not, or a sheet of an .xlsx workbook. A column becomes numbers
 * or truth values if all of it is, and ids stay text. Missing values are NaN among numbers, and otherwise `null`.
 */
export async function readTable(source: Source, options: ReadTableOptions = {}): Promise<Table> {
  const settings = resolveOptions("readTable", options, rules);
  const { file, ...reporting } = await openTable(source, settings.control);
  const table = await toTable(await readGrid(file, { ...settings, ...reporting }), settings);
  settings.control.progress(1);
  return table;
}

/** Every sheet of a workbook that is not empty, by name and in order. Delimited text is one, named after its file. */
export async function readSheets(
  source: Source,
  options: Omit<ReadTableOptions, "sheet"> = {},
): Promise<Map<string, Table>> {
  const { sheet: _sheet, ...own } = rules;
  const settings = { ...resolveOptions("readSheets", options, own), sheet: undefined };
  const { file, ...reporting } = await openTable(source, settings.control);
  const tables = new Map<string, Table>();
  for (const grid of await readGrids(file, { ...settings, ...reporting })) {
    tables.set(grid.sheet ?? baseName(file), await toTable(grid, settings));
  }
  settings.control.progress(1);
  return tables;
}
