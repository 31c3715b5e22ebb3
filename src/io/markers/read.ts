// A marker list from a file, in whichever layout it has.
import type { Control, ControlOptions } from "../../data/control.ts";
import { type MarkerList, toMarkerList } from "../../data/marker-list.ts";
import { oneOf, type Rules, resolveOptions } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { readGeneSets } from "../gene-sets/gmt.ts";
import { badFile } from "../problems.ts";
import { isRFile } from "../r/file.ts";
import { dialectRules, type TableDialect } from "../read-table.ts";
import type { InputFile, Source } from "../source.ts";
import { warnOfDates } from "../table/gene-dates.ts";
import { openTable, readGrids } from "../table/grid.ts";
import { decodeText, readContent, utf16Encoding } from "../table/text.ts";
import { readYaml } from "../yaml.ts";
import { fromParts, fromTable, plain } from "./catalogs.ts";
import { buildList, guessGeneColumn } from "./columns.ts";
import { applyFilters, type Catalog, type DatabaseOptions, databaseRules } from "./databases.ts";
import { fromKeyed, isJson, isYaml, parseJson } from "./keyed.ts";
import { readRMarkers } from "./r-lists.ts";
import { fromSheets } from "./sheets.ts";
import { keepBest, type MarkersFromTableOptions, rankingRules } from "./test-results.ts";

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

const HEAD_BYTES = 4096;

type Settings = ListOptions & { control: Control };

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
  const head = decode(bytes.subarray(0, HEAD_BYTES));
  if (isJson(name, head)) return fromKeyed(name, parseJson(name, decode(bytes)), settings);
  if (isYaml(name, head)) return fromKeyed(name, (await readYaml(source, control)).content, settings);
  return fromSheets(name, await readGrids(file, { ...reporting, delimiter }), settings);
}

export function selectMarkers(catalog: Catalog, settings: Settings): MarkerList {
  const list = catalog.toList(applyFilters(catalog, settings), settings);
  if (list.length === 0) throw badFile(catalog.name, "has no markers. Give it a row for each type and gene.");
  settings.control.progress(1);
  return settings.rankBy || settings.count ? keepBest(list, settings) : list;
}

/**
 * Reads markers from CSV, TSV, GMT, JSON, YAML, .rds, .rda or a workbook, which may have a sheet for each type. The results
 * of a marker test are cut to each group's best, and copies of CellMarker and PanglaoDB take their filters.
 */
export async function readMarkers(source: Source, options: ReadMarkersOptions = {}): Promise<MarkerList> {
  const settings = resolveOptions("readMarkers", options, listRules);
  const catalog = await readCatalog(source, settings);
  const list = selectMarkers(catalog, settings);
  warnOfDates(catalog.name, [...new Set(list.strings("gene"))], true, (message) => settings.control.warn(message));
  return list;
}
