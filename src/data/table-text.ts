// A table as CSV, as aligned text and as HTML.
import { type Column, isMissing, type Value, valueAt } from "./column.ts";
import { escapeHtml, plural } from "./format.ts";

type Columns = ReadonlyMap<string, Column>;

const PREVIEW_ROWS = 10;
export const ROWS_PER_PIECE = 4096;
const FLOAT32_DIGITS = 9;

/** Spreadsheets run text that starts like this, unless it is a plain number. */
const FORMULA = /^(?![+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$)(\s*[=+\-@]|[\t\r])/i;

function csvText(text: string): string {
  const inert = text.length > 1 && FORMULA.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** The shortest decimal that reads back as the same 32-bit float. */
function float32Text(value: number): string {
  for (let digits = 6; ; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value || digits === FLOAT32_DIGITS) return String(rounded);
  }
}

function csvField(column: Column, index: number): string {
  const value = valueAt(column, index);
  if (isMissing(value)) return "";
  if (typeof value === "string") return csvText(value);
  if (value === Infinity || value === -Infinity) return value > 0 ? "Inf" : "-Inf";
  return column instanceof Float32Array ? float32Text(column[index]) : String(value);
}

/** CSV in pieces, so that a table larger than one string can be written. */
export function* csvPieces(columns: Columns, length: number): Generator<string> {
  const all = [...columns.values()];
  yield `${[...columns.keys()].map(csvText).join(",")}\n`;
  for (let first = 0; first < length; first += ROWS_PER_PIECE) {
    let piece = "";
    for (let index = first; index < Math.min(length, first + ROWS_PER_PIECE); index++) {
      piece += `${all.map((column) => csvField(column, index)).join(",") || '""'}\n`;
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
