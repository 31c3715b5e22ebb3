// The ways in which people lay out markers in a sheet or a delimited file.
import { type MarkerList, toMarkerList } from "../../data/marker-list.ts";
import { Table } from "../../data/table.ts";
import { badFile } from "../problems.ts";
import { ColumnTypes } from "../table/column-types.ts";
import { isMissingText } from "../table/fields.ts";
import type { Grid } from "../table/grid.ts";
import { findHeader, type TextTable, withHeader, withoutHeader } from "../table/header.ts";
import { isNumber } from "../table/numbers.ts";
import { buildList, findGeneColumn, findTypeColumn, guessGeneColumn, looksLikeGene } from "./columns.ts";

const MAX_TITLE_ROWS = 30;

function typed(table: TextTable): Table {
  const types = new ColumnTypes(table, undefined);
  const names = [...table.columns.keys()];
  const labels = [findTypeColumn(names), findGeneColumn(names)];
  return new Table(
    names.map((name) => [name, labels.includes(name) ? types.text(name) : types.guess(name)] as const),
    table.places.length,
  );
}

/** The table under a header that names a column of types and a column of genes. */
export function longTable(grid: Grid): Table | undefined {
  const at = grid.rows.slice(0, MAX_TITLE_ROWS).findIndex((row) => findTypeColumn(row) && findGeneColumn(row));
  return at < 0 ? undefined : typed(withHeader(grid, at));
}

/** A header names the genes' column, or has words above numbers. */
function sheetTable(grid: Grid): Table {
  const { rows } = grid;
  const named = rows.slice(0, MAX_TITLE_ROWS).findIndex((row) => findGeneColumn(row));
  if (named >= 0) return typed(withHeader(grid, named));
  const at = findHeader(grid);
  const isHeading = (field: string, column: number) =>
    /\b(gene|marker|symbol)s?\b/i.test(field) ||
    (!isMissingText(field) && !isNumber(field) && isNumber(rows[at + 1]?.[column] ?? ""));
  return typed(rows[at].some(isHeading) ? withHeader(grid, at) : withoutHeader(grid, at));
}

/** The markers of one type, or nothing where the sheet has no genes. */
export function sheetList(grid: Grid, cellType: string): MarkerList | undefined {
  const table = sheetTable(grid);
  const gene = guessGeneColumn(table);
  return gene === undefined ? undefined : buildList(table, new Array(table.length).fill(cellType), gene);
}

const splitGenes = (fields: string[]) =>
  fields.flatMap((field) => field.split(/\s*[,;]\s*/)).filter((gene) => !isMissingText(gene));

function geneShare(fields: string[]): number {
  const filled = fields.filter(Boolean);
  return filled.filter((field) => splitGenes([field]).every(looksLikeGene)).length / Math.max(1, filled.length);
}

/** Without named columns: pairs of a type and a gene, a row for each type, or a column for each type. */
export function unnamedList(grid: Grid): MarkerList {
  const rows = grid.rows.slice(grid.rows.findIndex((row) => row.filter(Boolean).length > 1));
  const column = (at: number) => rows.map((row) => row[at] ?? "");
  const sets = new Map<string, string[]>();
  const add = (name: string, fields: string[]) => sets.set(name, [...(sets.get(name) ?? []), ...splitGenes(fields)]);
  const repeats = (at: number) => column(at).filter(Boolean).length - new Set(column(at).filter(Boolean)).size;
  if (rows[0].filter(Boolean).length < 2 || rows.some((row) => row.some(isNumber))) {
    throw badFile(
      grid.name,
      "has no marker list that can be recognised. Give it a header with the columns cellType and gene, and a row for each marker.",
    );
  }
  if (grid.width === 2 && repeats(1) > repeats(0)) for (const [gene, name] of rows) add(name, [gene]);
  else if (repeats(0) > 0 || geneShare(column(0).slice(1)) < geneShare(rows[0].slice(1)))
    for (const [name, ...genes] of rows) add(name, genes);
  else for (const [at, name] of rows[0].entries()) add(name, column(at).slice(1));
  sets.delete("");
  return toMarkerList("readMarkers", sets);
}
