// Markers without a named column of types: a sheet of one type, or a list without a header.
import { type MarkerList, toMarkerList } from "../../data/marker-list.ts";
import type { Table } from "../../data/table.ts";
import { badFile } from "../problems.ts";
import { isMissingText, isRowNumbers } from "../table/fields.ts";
import type { Grid } from "../table/grid.ts";
import { findHeader, withHeader, withoutHeader } from "../table/header.ts";
import { isNumber } from "../table/numbers.ts";
import { buildList, findGeneColumn, guessGeneColumn, MAX_TITLE_ROWS, SPEAKS_OF_GENES } from "./columns.ts";
import { GENE_LIKE, geneLikeness, nameLikeness, splitGenes } from "./gene-fields.ts";
import { typed } from "./long-table.ts";

/** The lead in likeness that one reading of a list needs over the next. */
const CLEAR_LEAD = 0.05;
const SURELY_GENES = 0.75;

/** A header names the genes' column, or has no gene where the other rows have theirs. */
function sheetTable(grid: Grid, cellType: string): Table {
  const { rows } = grid;
  const under = (at: number) => typed(withHeader(grid, at), [findGeneColumn(rows[at])]);
  const named = rows.slice(0, MAX_TITLE_ROWS).findIndex((row) => findGeneColumn(row));
  if (named >= 0) return under(named);
  const at = findHeader(grid);
  const bare = typed(withoutHeader(grid, at), []);
  const column = guessGeneColumn(bare);
  const top = column === undefined ? "" : bare.strings(column)[0];
  if (geneLikeness([top]) === 1) return bare;
  const isHeading = (field: string, column: number) =>
    field === cellType ||
    SPEAKS_OF_GENES.test(field) ||
    (!isMissingText(field) && !isNumber(field) && isNumber(rows[at + 1]?.[column] ?? ""));
  return rows[at].some(isHeading) ? under(at) : bare;
}

/** The markers of one type, or nothing where the sheet has no genes. `others` are further columns that hold genes. */
export function sheetList(grid: Grid, cellType: string): { list: MarkerList; others: number } | undefined {
  const last = grid.rows[grid.rows.length - 1];
  const isOneRow = grid.rows.slice(0, -1).every((row) => row.filter(Boolean).length === 1 && geneLikeness(row) < 1);
  if (isOneRow && last.filter(Boolean).length > 1 && geneLikeness(last) > 0.5 && !last.some(isNumber))
    return { list: toMarkerList("readMarkers", new Map([[cellType, last.flatMap(splitGenes)]])), others: 0 };

  const table = sheetTable(grid, cellType);
  const gene = guessGeneColumn(table);
  if (gene === undefined) return undefined;
  const holdsSymbols = (name: string) =>
    new Set(table.strings(name).filter((field) => !/^ENS/.test(field) && geneLikeness([field]) === 1)).size >
    table.length / 2;
  const others = findGeneColumn(table.names) ? [] : table.names.filter((name) => name !== gene && holdsSymbols(name));
  return { list: buildList(table, new Array(table.length).fill(cellType), gene), others: others.length };
}

/** Each type's name, and then its fields. */
type Reading = string[][];

/** How much more the genes look like genes than the types do. A type that comes again and again is no gene either. */
function plausibility(lines: Reading): number {
  const used = lines.filter((line) => line.some(Boolean));
  const [types, fields] = [used.map(([type]) => type), used.flatMap((line) => line.slice(1))];
  const likeness = geneLikeness(fields);
  if (types.includes("") || fields.some(isNumber) || likeness < GENE_LIKE) return -Infinity;
  const repeats = used.every((line) => line.length <= 2) ? 1 - new Set(types).size / types.length : 0;
  return likeness - nameLikeness(types) + repeats / 2;
}

/** A column for each type, or rows that start or end with a type. */
export function unnamedList(grid: Grid): MarkerList {
  const start = grid.rows.findIndex((row) => row.filter(Boolean).length > 1);
  let rows = grid.rows.slice(start).map((row) => row.map((field) => (isMissingText(field) ? "" : field)));
  if (rows[0][0] === "" && isRowNumbers(rows.slice(1).map(([first]) => first))) rows = rows.map((row) => row.slice(1));
  const width = rows.reduce((most, row) => Math.max(most, row.length), 0);
  const columns = Array.from({ length: width }, (_, at) => rows.map((row) => row[at] ?? ""));
  const typeLast = rows.map((row) => [row[width - 1] ?? "", ...row.slice(0, width - 1)]);
  // Where another column holds words too, the last may hold remarks.
  const mayEndWithType = width === 2 || columns.slice(0, -1).every((own) => geneLikeness(own) > SURELY_GENES);
  const [best, next] = [rows, columns, ...(mayEndWithType ? [typeLast] : [])]
    .map((lines) => ({ lines, score: plausibility(lines) }))
    .sort((a, b) => Number(a.score < b.score) - Number(a.score > b.score));
  const fix = "Give it a header with the columns cellType and gene, and a row for each marker.";
  if (start < 0 || best.score === -Infinity)
    throw badFile(grid.name, `has no marker list that can be recognised. ${fix}`);
  if (best.score - Math.max(0, next.score) < CLEAR_LEAD)
    throw badFile(grid.name, `has names that could be types or genes, by row or by column. ${fix}`);

  const sets = new Map<string, string[]>();
  for (const [type, ...fields] of best.lines)
    if (type) sets.set(type, [...(sets.get(type) ?? []), ...fields.flatMap(splitGenes)]);
  return toMarkerList("readMarkers", sets);
}
