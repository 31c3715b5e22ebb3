// Finds a grid's header below any title, and names its columns.
import { describe, formatCount, plural } from "../../data/format.ts";
import { badFile } from "../problems.ts";
import { isKeyName, isMissingNumber, ROW_NAME } from "./fields.ts";
import type { Grid } from "./grid.ts";
import { isNumber } from "./numbers.ts";

const MAX_TITLE_ROWS = 30;
const SAMPLED_ROWS = 20;
const SAMPLED_COLUMNS = 50;

/** Columns of text, with "" where a row is short. */
export interface TextTable extends Pick<Grid, "name" | "places" | "delimiter" | "sheet"> {
  readonly columns: ReadonlyMap<string, string[]>;
}

/** Whether a row names a key such as "barcode", or has words above a column of numbers. */
function looksLikeHeader({ rows, width }: Grid, at: number): boolean {
  const row = rows[at];
  if (row.length < width - 1 || row.some(isNumber)) return false;
  const below = rows.slice(at + 1, at + 1 + SAMPLED_ROWS);
  const shift = Math.max(0, width - row.length);
  const isAboveNumbers = (column: number) => below.length > 0 && below.every((own) => isNumber(own[column] ?? ""));
  return row
    .slice(0, SAMPLED_COLUMNS)
    .some((field, column) => isKeyName(field) || (!isMissingNumber(field) && isAboveNumbers(column + shift)));
}

function isTitle(grid: Grid, at: number): boolean {
  const { rows, places, width } = grid;
  const row = rows[at];
  const filled = row.filter(Boolean).length;
  const standsApart = places[at + 1] > places[at] + 1;
  if (filled === 1 && isKeyName(row[0])) return false;
  if (width === 1) return (standsApart && row[0].includes(" ") && at === 0) || isKeyName(rows[at + 1][0]);
  // Above two columns, one word alone may be R's header.
  if (filled === 1 && (width > 2 || (row[0] !== "" && (standsApart || row.length > 1 || /[\s:]/.test(row[0])))))
    return true;
  if (row.length < width - 1 && filled <= width / 2) return true;
  const isPartial = row.findLastIndex(Boolean) < width - 1;
  const next = rows.findIndex((own, index) => index > at && (!isPartial || own.findLastIndex(Boolean) >= width - 2));
  return (standsApart || isPartial) && next > 0 && looksLikeHeader(grid, next) && !looksLikeHeader(grid, at);
}

/** The first row that is no title. */
export function findHeader(grid: Grid): number {
  const last = Math.min(grid.rows.length - 1, MAX_TITLE_ROWS);
  for (let at = 0; at <= last; at++) if (at === grid.rows.length - 1 || !isTitle(grid, at)) return at;
  return 0;
}

/** The names in the row `at`. R leaves out the field above its row names, which is put back as "". */
export function headerFields({ rows }: Grid, at: number): string[] {
  const header = rows[at];
  const isShort = rows.length > at + 1 && rows.every((row, index) => index <= at || row.length === header.length + 1);
  return isShort ? ["", ...header] : header;
}

function toColumns(grid: Grid, names: readonly string[], keep: (row: string[], at: number) => boolean): TextTable {
  const rows = grid.rows.filter(keep);
  const columns = new Map<string, string[]>();
  for (const [column, name] of names.entries()) {
    const fields = rows.map((row) => row[column] ?? "");
    if (name === "" && !fields.some(Boolean)) continue;
    const own = name || (columns.size === 0 ? ROW_NAME : String(column));
    if (columns.has(own)) throw badFile(grid.name, `has two columns named ${describe(own)}. Rename one.`);
    columns.set(own, fields);
  }
  const places = grid.places.filter((_, at) => keep(grid.rows[at], at));
  return { name: grid.name, delimiter: grid.delimiter, sheet: grid.sheet, places, columns };
}

/** The rows below the header at `at`. The header may come again, where files were joined end to end. */
export function withHeader(grid: Grid, at: number): TextTable {
  const names = headerFields(grid, at);
  const long = grid.rows.findIndex((row, index) => index > at && row.findLastIndex(Boolean) >= names.length);
  if (long >= 0) {
    throw badFile(
      grid.name,
      `has ${plural(grid.rows[long].length, "field")} in row ${formatCount(grid.places[long])}, but ${formatCount(names.length)} in its header. ` +
        `Name every column, and put quotation marks around any value that holds ${describe(grid.delimiter)}.`,
    );
  }
  const header = grid.rows[at];
  const isRepeat = (row: string[]) => header.length > 1 && header.every((name, column) => row[column] === name);
  return toColumns(grid, names, (row, index) => index > at && !isRepeat(row));
}

/** The rows from `first` on, in columns named "0", "1" and so on. */
export function withoutHeader(grid: Grid, first = 0): TextTable {
  const width = grid.rows.reduce((most, row, at) => (at < first ? most : Math.max(most, row.length)), 0);
  const names = Array.from({ length: width }, (_, column) => String(column));
  return toColumns(grid, names, (_, at) => at >= first);
}
