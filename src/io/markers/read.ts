// A marker list from a file, in whichever layout it has.
import type { Control, ControlOptions } from "../../data/control.ts";
import { describe, listSome } from "../../data/format.ts";
import type { GeneSetsInput } from "../../data/gene-sets.ts";
import { type MarkerList, toMarkerList } from "../../data/marker-list.ts";
import { oneOf, type Rules, resolveOptions } from "../../data/options.ts";
import { notFound } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { readGeneSets } from "../gene-sets/gmt.ts";
import { badFile } from "../problems.ts";
import { isRFile } from "../r/file.ts";
import { dialectRules, type TableDialect } from "../read-table.ts";
import type { InputFile, Source } from "../source.ts";
import { findName } from "../table/fields.ts";
import { warnOfDates } from "../table/gene-dates.ts";
import { type Grid, openTable, readGrids } from "../table/grid.ts";
import { decodeText, readContent, utf16Encoding } from "../table/text.ts";
import { buildList, findTypeColumn, GROUP_NAMES, guessGeneColumn } from "./columns.ts";
import { applyFilters, asDatabase, type Catalog, type DatabaseOptions, databaseRules } from "./databases.ts";
import { longTable, sheetList, unnamedList } from "./layouts.ts";
import { readRMarkers } from "./r-lists.ts";
import { hasFoldChanges, keepBest, type MarkersFromTableOptions, rankingRules } from "./test-results.ts";

export interface ListOptions extends DatabaseOptions, MarkersFromTableOptions, Omit<TableDialect, "decimal"> {
  /** Which rows of a CellVoteR table, whose column `type` says "broad" or "fine". Default "fine". */
  level?: "broad" | "fine";
}

export interface ReadMarkersOptions extends ListOptions, ControlOptions {}

export const listRules = {
  ...databaseRules,
  ...rankingRules,
  sheet: dialectRules.sheet,
  delimiter: dialectRules.delimiter,
  level: oneOf("broad", "fine").or("fine"),
} satisfies Rules<ListOptions>;

type Settings = ListOptions & { control: Control };

function plain(name: string, list: MarkerList): Catalog {
  return { name, table: list, columns: { cellType: "cellType" }, toList: (rows) => rows as MarkerList };
}

function atLevel(table: Table<object>, level: ListOptions["level"]): { table: Table<object>; type?: string } {
  const [kind, category] = ["type", "category"].map((name) => findName(table.names, name));
  const levels = kind && category ? table.strings(kind).map((field) => field.toLowerCase()) : [];
  if (!levels.includes("broad")) return { table, type: findTypeColumn(table.names) };
  const isBroad = level === "broad" || !levels.includes("fine");
  const rows = table.filter((_, row) => (levels[row] === "broad") === isBroad);
  return { table: rows, type: isBroad ? category : findTypeColumn(table.names) };
}

/** The results of a test hold every gene, so they are cut to the best. A list that names cell types is taken whole. */
function fromTable(name: string, given: Table<object>, settings: Settings): Catalog {
  const database = asDatabase(given);
  if (database) return database;
  const { table, type } = atLevel(given, settings.level);
  const gene = guessGeneColumn(table);
  if (type === undefined || gene === undefined)
    throw badFile(name, `needs the columns cellType and gene, but has ${listSome(table.names)}.`);
  const types = table.strings(type);
  // Below a merged or once-written name, the fields are empty.
  for (let row = 1; row < types.length; row++) types[row] ||= types[row - 1];
  const list = buildList(table, types, gene, [type]);
  const isTest = findName([type], ...GROUP_NAMES) !== undefined && hasFoldChanges(list);
  return plain(name, isTest && !settings.rankBy && !settings.count ? keepBest(list, {}) : list);
}

function fromParts(name: string, parts: [string, MarkerList | undefined][], { control }: Settings): Catalog {
  const empty = parts.flatMap(([part, list]) => (list?.length ? [] : part));
  if (empty.length === parts.length) throw badFile(name, "has no genes. Give each type a column of symbols or ids.");
  if (empty.length > 0) control.warn(`${name} has no genes in ${listSome(empty)}, which is left out.`);
  return plain(name, Table.concat(parts.flatMap(([, list]) => (list?.length ? [list] : []))));
}

function fromGrids(name: string, all: Grid[], settings: Settings): Catalog {
  const { sheet } = settings;
  const sheets = all.flatMap((grid) => grid.sheet ?? []);
  const grids = all.filter((grid) => !sheet || !grid.sheet || grid.sheet.toLowerCase() === sheet.toLowerCase());
  if (sheet && grids.length === 0) throw notFound("sheet", sheet, sheets);
  const tables = grids.map(longTable).filter((table) => table !== undefined);
  // A sheet of one cluster's results also has a column of clusters, with a single value.
  const hasTypes = (table: Table) => new Set(table.strings(findTypeColumn(table.names) as string)).size > 1;
  const long = grids.length === 1 ? tables : tables.filter(hasTypes);
  if (long.length > 0) {
    if (long.length > 1)
      settings.control.warn(
        `${name} has several sheets of types. The first was read: choose another with the sheet option.`,
      );
    return fromTable(name, long[0], settings);
  }
  const [first] = grids;
  const isOneType =
    first.sheet !== undefined && !/^(sheet|tabelle|feuil|hoja)\s*\d*$/i.test(first.sheet) && first.width === 1;
  if (grids.length === 1 && !isOneType) return plain(name, unnamedList(first));
  const parts = grids.map((grid): [string, MarkerList | undefined] => [
    grid.sheet ?? name,
    sheetList(grid, grid.sheet ?? name),
  ]);
  return fromParts(name, parts, settings);
}

/** `{ type: [genes] }`, or an array of rows. */
function fromJson(name: string, text: string, settings: Settings): Catalog {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    throw badFile(
      name,
      `is not valid JSON (${(error as Error).message}). It should be like {"B cells": ["MS4A1"]}.`,
      error,
    );
  }
  if (Array.isArray(parsed)) {
    const joined = (row: object) =>
      Object.entries(row ?? {}).map(([key, value]) => [key, Array.isArray(value) ? value.join() : value]);
    return fromTable(name, Table.fromRows(parsed.map((row) => Object.fromEntries(joined(row)))), settings);
  }
  // R writes a vector of one gene as a string.
  const sets = Object.entries(parsed as object).map(
    ([type, genes]) => [type, typeof genes === "string" ? [genes] : genes] as const,
  );
  return plain(name, toMarkerList(describe(name), new Map(sets) as GeneSetsInput));
}

async function fromR(file: InputFile, settings: Settings): Promise<Catalog> {
  const content = await readRMarkers(file, settings.control);
  if (content instanceof Table) return fromTable(file.name, content, settings);
  const parts = content.map(([type, table]): [string, MarkerList | undefined] => {
    const gene = guessGeneColumn(table);
    return [type, gene === undefined ? undefined : buildList(table, new Array(table.length).fill(type), gene)];
  });
  return fromParts(file.name, parts, settings);
}

export async function readCatalog(source: Source, settings: Settings): Promise<Catalog> {
  const { control, sheet, delimiter } = settings;
  const { file, ...reporting } = await openTable(source, control);
  const { name } = file;
  if (/\.gmt(\.gz)?$/i.test(name))
    return plain(
      name,
      toMarkerList(control.step, await readGeneSets(source, { ...control.options, sheet, delimiter })),
    );
  if (await isRFile(file)) return fromR(file, settings);
  const bytes = await readContent(file);
  const decode = (part: Uint8Array) => decodeText(part, utf16Encoding(bytes));
  if (/\.json(\.gz)?$/i.test(name) || /^\s*(\{|\[\s*\{)/.test(decode(bytes.subarray(0, 64))))
    return fromJson(name, decode(bytes), settings);
  return fromGrids(name, await readGrids(file, { ...reporting, delimiter }), settings);
}

export function selectMarkers(catalog: Catalog, settings: Settings): MarkerList {
  const list = catalog.toList(applyFilters(catalog, settings), settings);
  if (list.length === 0) throw badFile(catalog.name, "has no markers. Give it a row for each type and gene.");
  settings.control.progress(1);
  return settings.rankBy || settings.count ? keepBest(list, settings) : list;
}

/**
 * Reads markers from CSV, TSV, GMT, JSON, .rds, .rda or a workbook, which may have a sheet for each type. The results
 * of a marker test are cut to each group's best, and copies of CellMarker and PanglaoDB take their filters.
 */
export async function readMarkers(source: Source, options: ReadMarkersOptions = {}): Promise<MarkerList> {
  const settings = resolveOptions("readMarkers", options, listRules);
  const catalog = await readCatalog(source, settings);
  const list = selectMarkers(catalog, settings);
  warnOfDates(catalog.name, [...new Set(list.strings("gene"))], true, (message) => settings.control.warn(message));
  return list;
}
