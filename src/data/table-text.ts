// A table as CSV, as aligned text and as HTML.
import { type Column, isMissing, type Value, valueAt } from "./column.ts";
import { Factor } from "./factor.ts";
import { escapeHtml, plural } from "./format.ts";

type Columns = ReadonlyMap<string, Column>;

const PREVIEW_ROWS = 10;
export const ROWS_PER_PIECE = 4096;
const FLOAT32_DIGITS = 9;

/** Spreadsheets run text that starts like this, unless it is a plain number or a single character. */
const FORMULA = /^(?![+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$)(?=..)(\s*[=+\-@]|[\t\r])/is;

const PLAIN = /^\w[\w .-]*$/;

/** Apostrophes that are already there get one more, so that reading can tell ours from them. */
const needsGuard = (text: string) => FORMULA.test(text.replace(/^'+/, ""));

/** Takes off the apostrophe that keeps a spreadsheet from running text as a formula. */
export function unguardFormula(text: string): string {
  return text.startsWith("'") && needsGuard(text) ? text.slice(1) : text;
}

/** Text as one field of a CSV or TSV file. */
export function csvText(text: string): string {
  if (PLAIN.test(text)) return text;
  const inert = needsGuard(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** The shortest decimal that reads back as the same 32-bit float. */
function float32Text(value: number): string {
  for (let digits = 6; ; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value || digits === FLOAT32_DIGITS) return String(rounded);
  }
}

function csvField(value: Value): string {
  if (isMissing(value)) return "";
  if (typeof value === "string") return csvText(value);
  if (value === Infinity || value === -Infinity) return value > 0 ? "Inf" : "-Inf";
  return String(value);
}

/** A function that gives a column's fields from `first` up to `end`. */
export function fieldsOf(column: Column): (first: number, end: number) => string[] {
  if (column instanceof Factor) {
    const levels = column.levels.map(csvField);
    return (first, end) => Array.from(column.codes.subarray(first, end), (code) => levels[code] ?? "");
  }
  const isShort = column instanceof Float32Array;
  return (first, end) => {
    const fields = new Array<string>(end - first);
    for (let row = first; row < end; row++) {
      const value = column[row];
      fields[row - first] = isShort && Number.isFinite(value) ? float32Text(value as number) : csvField(value);
    }
    return fields;
  };
}

export function csvHeader(columns: Columns, delimiter: string): string {
  return `${[...columns.keys()].map(csvText).join(delimiter)}\n`;
}

/** CSV in pieces, made at once and without the engine. */
export function* csvPieces(columns: Columns, length: number): Generator<string> {
  const formatters = [...columns.values()].map(fieldsOf);
  yield csvHeader(columns, ",");
  for (let first = 0; first < length; first += ROWS_PER_PIECE) {
    const end = Math.min(length, first + ROWS_PER_PIECE);
    const fields = formatters.map((format) => format(first, end));
    let piece = "";
    for (let row = 0; row < end - first; row++) {
      let line = fields[0]?.[row] ?? "";
      for (let column = 1; column < fields.length; column++) line += `,${fields[column][row]}`;
      piece += `${line || '""'}\n`;
    }
    yield piece;
  }
}

function previewValue(value: Value): string {
  if (isMissing(value)) return "NA";
  if (typeof value !== "number" || Number.isInteger(value)) return String(value).replace(/\p{Cc}/gu, " ");
  return Math.abs(value) < 1e-3
    ? value.toExponential(2)
    : String(Number(value.toPrecision(Math.abs(value) < 1e3 ? 4 : 7)));
}

function preview(columns: Columns, length: number) {
  const shown = Math.min(length, PREVIEW_ROWS);
  const cells = [...columns].map(([name, column]) => [
    previewValue(name),
    ...Array.from({ length: shown }, (_, index) => previewValue(valueAt(column, index))),
  ]);
  return {
    title: `Table of ${plural(length, "row")} and ${plural(columns.size, "column")}`,
    rows: Array.from({ length: shown + 1 }, (_, row) => cells.map((column) => column[row])),
    more: length > shown ? [`… and ${plural(length - shown, "more row")}`] : [],
  };
}

export function tableText(columns: Columns, length: number): string {
  const { title, rows, more } = preview(columns, length);
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return [
    title,
    ...rows.map((row) => row.map((text, column) => text.padStart(widths[column])).join("  ")),
    ...more,
  ].join("\n");
}

export function tableHtml(columns: Columns, length: number): string {
  const { title, rows, more } = preview(columns, length);
  const line = (row: string[], tag: string) =>
    `<tr>${row.map((text) => `<${tag}>${escapeHtml(text)}</${tag}>`).join("")}</tr>`;
  const body = rows.map((row, index) => line(row, index === 0 ? "th" : "td")).join("");
  return `<table><caption>${title}</caption>${body}</table>${more.map((text) => `<p>${text}</p>`).join("")}`;
}
