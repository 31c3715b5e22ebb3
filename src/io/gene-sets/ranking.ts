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

/** The rows from the first on that has a score. pandas heads a nameless Series with ",0". */
function twoColumns(grid: Grid): TextTable {
  const first = grid.rows.findIndex(([gene, score = ""]) => gene !== "" && isNumber(score));
  if (first < 0) throw badFile(grid.name, "has no scores. Each line of a ranking is a gene and then a number.");
  const header = grid.rows
    .slice(0, first)
    .findLastIndex(([, score]) => score === undefined || !isMissingNumber(score) || score === "");
  const table = withoutHeader(grid, header + 1);
  const [genes, scores, ...rest] = table.columns.values();
  const long = rest[0]?.findIndex(Boolean) ?? -1;
  if (long >= 0)
    throw badFile(
      grid.name,
      `has more than a gene and a score in row ${table.places[long]}. Check its delimiter and decimal mark.`,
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
  const grid = await readGrid(file, { ...dialect, ...reporting });
  const isRnk = grid.width <= 2;
  const table = isRnk ? twoColumns(grid) : withHeader(grid, findHeader(grid));
  const types = new ColumnTypes(table, decimal);
  const typed = (name: string) => (isRnk && name === "score" ? types.numbers(name) : types.guess(name));
  warnOfDates(grid.name, [...new Set(table.columns.get("gene"))], true, reporting.warn);
  control.progress(1);
  return new Table([...table.columns.keys()].map((name) => [name, typed(name)] as const));
}
