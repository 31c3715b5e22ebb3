// GSEA's .rnk: a gene and its score on each line, with or without a header.
import type { ControlOptions } from "../../data/control.ts";
import { resolveOptions } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { badFile } from "../problems.ts";
import { dialectRules, type TableDialect } from "../read-table.ts";
import type { Source } from "../source.ts";
import { ColumnTypes } from "../table/column-types.ts";
import { isMissingNumber } from "../table/fields.ts";
import { warnOfDates } from "../table/gene-dates.ts";
import { type Grid, openTable, readGrid } from "../table/grid.ts";
import { findHeader, type TextTable, withHeader, withoutHeader } from "../table/header.ts";
import { isNumber } from "../table/numbers.ts";

export interface ReadRankingOptions extends TableDialect, ControlOptions {}

/** A gene and its score. pandas heads a nameless Series with ",0". */
const isEntry = ([gene, score = ""]: string[]) => gene !== "" && isNumber(score);

/** Without empty columns, and with the scores second if they came first. */
function tidy(grid: Grid): Grid {
  const used = grid.rows.reduce((most, row) => Math.max(most, row.length), 0);
  const filled = Array.from({ length: used }, (_, column) => column).filter((at) => grid.rows.some((row) => row[at]));
  if (filled.length !== 2) return grid;
  const [left, right] = filled.map((column) => grid.rows.filter((row) => isNumber(row[column] ?? "")).length);
  // Entrez ids are numbers too, so only a column that holds much text can be taken for the genes.
  const hasText = 2 * grid.rows.filter((row) => !isMissingNumber(row[filled[1]] ?? "")).length > 3 * right;
  const order = left > right && hasText ? [filled[1], filled[0]] : filled;
  return { ...grid, width: 2, rows: grid.rows.map((row) => order.map((column) => row[column] ?? "")) };
}

/** The rows below the header, or without one, below any titles. */
function twoColumns(grid: Grid): TextTable {
  const first = grid.rows.findIndex(isEntry);
  if (first < 0) throw badFile(grid.name, "has no scores. Each line of a ranking is a gene and then a number.");
  const above = grid.rows.slice(0, first).map(([, score = ""]) => score);
  const header = above.findIndex((score) => !isMissingNumber(score));
  const table = withoutHeader(grid, 1 + (header >= 0 ? header : above.lastIndexOf("")));
  const [genes, scores, ...rest] = table.columns.values();
  const long = rest[0]?.findIndex(Boolean) ?? -1;
  if (long >= 0)
    throw badFile(
      grid.name,
      `has more than a gene and a score in row ${table.places[long]}. Name the columns in a header, or check the delimiter.`,
    );
  return { ...table, columns: new Map(Object.entries({ gene: genes, score: scores })) };
}

/**
 * What `gsea` takes. A file of two columns, such as a .rnk, gives the columns `gene` and `score`. A wider one, such as a
 * table of markers, keeps its own.
 */
export async function readRanking(source: Source, options: ReadRankingOptions = {}): Promise<Table> {
  const { control, decimal, ...dialect } = resolveOptions("readRanking", options, dialectRules);
  const { file, ...reporting } = await openTable(source, control);
  const grid = tidy(await readGrid(file, { ...dialect, ...reporting }));
  const isRnk = grid.width <= 2 || isEntry(grid.rows[0]);
  const table = isRnk ? twoColumns(grid) : withHeader(grid, findHeader(grid));
  const types = new ColumnTypes(table, decimal);
  const typed = (name: string) => (isRnk && name === "score" ? types.numbers(name) : types.guess(name));
  warnOfDates(grid.name, [...new Set(table.columns.get("gene"))], true, reporting.warn);
  control.progress(1);
  return new Table([...table.columns.keys()].map((name) => [name, typed(name)] as const));
}
