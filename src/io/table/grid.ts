// A file's or a sheet's rows of text, before any is taken for a header.
import type { Control } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, listSome } from "../../data/format.ts";
import { notFound } from "../../data/suggest.ts";
import { startsWith } from "../content.ts";
import { badFile, unsupported } from "../problems.ts";
import { type InputFile, openSource, type Source } from "../source.ts";
import { commonest, SAMPLED_LINES, splitText } from "./delimited.ts";
import { cleanField, isMissingText } from "./fields.ts";
import { isNumber } from "./numbers.ts";
import { decodeText, readContent, utf16Encoding } from "./text.ts";
import { isZip, readWorkbook } from "./workbook.ts";

export interface Grid {
  /** For messages. */
  readonly name: string;
  /** Blank rows and comments are left out, and so are the empty columns on the right. */
  readonly rows: string[][];
  /** Each row's place in the file, from 1. */
  readonly places: number[];
  /** The number of fields in most rows. */
  readonly width: number;
  readonly delimiter?: string;
  readonly sheet?: string;
}

export interface GridSettings {
  sheet?: string;
  delimiter?: string;
  /** Passed the fraction read. */
  onProgress?: (fraction: number) => void;
  warn(message: string): void;
}

const OLD_OFFICE_SIGNATURE = "\xd0\xcf\x11\xe0";

/** A full row may start with "#", as a colour or a header does, but not with "# " or "##". */
function isComment(row: string[], width: number): boolean {
  const [first] = row;
  if (!first.startsWith("#") || isMissingText(first)) return false;
  return /^#[\s#]/.test(first) || width === 1 || row.length !== width || row.slice(1).every((field) => field === "");
}

/** Takes over `fields`. */
export function toGrid(origin: Pick<Grid, "name" | "delimiter" | "sheet">, fields: string[][]): Grid {
  let places: number[] = [];
  for (const [at, row] of fields.entries()) {
    for (let column = 0; column < row.length; column++) row[column] = cleanField(row[column]);
    if (row.some(Boolean)) places.push(at + 1);
  }
  const rowAt = (place: number) => fields[place - 1];
  const plain = places.map(rowAt).filter((row) => !/^#[\s#]/.test(row[0]));
  const used = plain.reduce((most, row) => Math.max(most, row.findLastIndex(Boolean) + 1), 1);
  for (const row of fields) if (row.length > used) row.length = used;
  const width = commonest(plain.slice(0, SAMPLED_LINES).map((row) => row.length));

  // NumPy writes its header as a comment.
  const first = places.findIndex((place) => !isComment(rowAt(place), width));
  const above = first > 0 ? rowAt(places[first - 1]) : [];
  if (width > 1 && above.length === width && above.every(Boolean) && rowAt(places[first]).slice(1).every(isNumber)) {
    above[0] = above[0].replace(/^#+\s*/, "");
  }
  places = places.filter((place) => !isComment(rowAt(place), width));
  return { ...origin, rows: places.map(rowAt), places, width };
}

/** One for delimited text, and one for each sheet of a workbook that is not empty. */
export async function readGrids(file: InputFile, { delimiter, onProgress }: GridSettings): Promise<Grid[]> {
  const { name } = file;
  const bytes = await readContent(file, onProgress);
  let grids: Grid[];
  if (isZip(bytes)) {
    const sheets = await readWorkbook(name, bytes);
    const nameOf = (sheet: string) => (sheets.length > 1 ? `${name} (sheet ${describe(sheet)})` : name);
    grids = sheets.map(({ sheet, rows }) => toGrid({ name: nameOf(sheet), sheet }, rows));
  } else {
    if (startsWith(bytes, OLD_OFFICE_SIGNATURE)) {
      throw unsupported(name, "is an old .xls workbook, or has a password. Save it as CSV, or as .xlsx without one.");
    }
    const text = decodeText(bytes, utf16Encoding(bytes));
    if (text.includes("\0")) throw unsupported(name, "is neither text nor a workbook. Save it as CSV or .xlsx.");
    const { rows, ...found } = await splitText(name, text, delimiter);
    grids = [toGrid({ name, ...found }, rows)];
  }
  grids = grids.filter((grid) => grid.rows.length > 0);
  if (grids.length === 0) throw badFile(name, "is empty.");
  return grids;
}

export async function readGrid(file: InputFile, settings: GridSettings): Promise<Grid> {
  const grids = await readGrids(file, settings);
  const { sheet, warn } = settings;
  const sheets = grids.flatMap((grid) => grid.sheet ?? []);
  if (sheet === undefined || sheets.length === 0) {
    // A sheet of notes often comes first.
    const grid = grids.find(({ rows, width }) => rows.length > 1 && width > 1) ?? grids[0];
    if (grids.length > 1) {
      warn(
        `${file.name} has the sheets ${listSome(sheets)}. ${describe(grid.sheet)} was read: choose another with the sheet option.`,
      );
    }
    return grid;
  }
  const chosen = grids.find((grid) => grid.sheet?.trim().toLowerCase() === sheet.trim().toLowerCase());
  if (!chosen) throw notFound("sheet", sheet, sheets);
  return chosen;
}

const isInputFile = (source: Source | InputFile): source is InputFile => Array.isArray((source as InputFile)?.route);

/** The file that a public function was given, and the settings that report to its caller. */
export async function openTable(source: Source | InputFile, control: Control) {
  const { file, name } = isInputFile(source)
    ? { file: source, name: source.name }
    : await openSource(source, control.options.signal).finally(() => control.throwIfAborted());
  if (!file) throw new CytosolError("BAD_FILE", `${name} is a folder. Give one CSV, TSV or .xlsx file.`);
  const onProgress = (fraction: number) => {
    control.progress(fraction / 2);
    control.throwIfAborted();
  };
  return { file, onProgress, warn: (message: string) => control.warn(message) };
}
