// Cuts a count table's rows into batches for a kernel, and reads the fields around their numbers.
import { describe, formatCount, plural } from "../../data/format.ts";
import { NEWLINE } from "../line-pieces.ts";
import type { Report } from "../matrix/report.ts";
import { badFile } from "../problems.ts";
import { unquote } from "../table/delimited.ts";
import { cleanField, isMissingNumber } from "../table/fields.ts";
import { isNumber } from "../table/numbers.ts";
import { decodeText } from "../table/text.ts";
import type { Layout } from "./layout.ts";
import { lineBounds } from "./lines.ts";

export const MAX_BATCH_ROWS = 1 << 16;
const [SPACE, QUOTE, HASH] = [32, 34, 35];

/** Rows that lie together in a piece of text. */
export interface Batch {
  text: Uint8Array;
  /** Where each row's numbers start in `text`, and its line in the file. */
  starts: number[];
  places: number[];
  firstRow: number;
}

export interface RowSource extends Layout {
  name: string;
  pieces: AsyncIterable<Uint8Array>;
}

/** The field at `start`, and where the next begins. The line's newline is never passed. */
function nextField(text: Uint8Array, start: number, delimiter: number): [field: string, next: number] {
  let at = start;
  while (text[at] === SPACE) at++;
  const from = at;
  for (let isOpen = false; text[at] !== NEWLINE && (isOpen || text[at] !== delimiter); at++) {
    if (text[at] === QUOTE && text[from] === QUOTE) isOpen = !isOpen;
  }
  return [cleanField(unquote(decodeText(text.slice(from, at)).trim())), text[at] === NEWLINE ? at : at + 1];
}

const isBlankBetween = (delimiter: number) => (byte: number) => byte <= SPACE || byte === delimiter || byte === QUOTE;

/** Adds a field to each of `columns`, and returns where the next begins. */
function takeFields(text: Uint8Array, start: number, delimiter: number, columns: string[][]): number {
  let at = start;
  for (const column of columns) {
    const [field, next] = nextField(text, at, delimiter);
    column.push(field);
    at = next;
  }
  return at;
}

/** Adds the fields after a row's numbers to `columns`. False if the row has still more. */
export function takeTrailing(text: Uint8Array, start: number, delimiter: number, columns: string[][]): boolean {
  const at = takeFields(text, start, delimiter, columns);
  return text.subarray(at, text.indexOf(NEWLINE, at)).every(isBlankBetween(delimiter));
}

/** Adds each row's leading fields to `columns`. */
export async function* batches(source: RowSource, capacity: number, columns: string[][]): AsyncGenerator<Batch> {
  const delimiter = source.delimiter.charCodeAt(0);
  const isBlank = isBlankBetween(delimiter);
  let [place, nRows] = [0, 0];
  const newBatch = () => ({ starts: [] as number[], places: [] as number[], firstRow: nRows });
  for await (const piece of source.pieces) {
    let [from, to] = [0, 0];
    let batch = newBatch();
    for (const [start, end] of lineBounds(piece)) {
      if (++place <= source.headerLines) continue;
      const line = piece.subarray(start, end);
      if (line.every(isBlank) || (line[0] === HASH && (line[1] === SPACE || !line.includes(delimiter)))) continue;
      if (line.length >= capacity) {
        throw badFile(source.name, `has far more in row ${formatCount(place)} than its header names. Check that row.`);
      }
      if (batch.starts.length > 0 && (end - from >= capacity || batch.starts.length === MAX_BATCH_ROWS)) {
        yield { ...batch, text: piece.subarray(from, to) };
        batch = newBatch();
      }
      if (batch.starts.length === 0) from = start;
      batch.starts.push(takeFields(piece, start, delimiter, columns) - from);
      batch.places.push(place);
      nRows++;
      to = end + 1;
    }
    if (batch.starts.length > 0) yield { ...batch, text: piece.subarray(from, to) };
  }
}

export function describeFault(
  { names, delimiter, decimal }: RowSource,
  text: Uint8Array,
  { gene, position }: Report,
  row: string,
) {
  const [field] = nextField(text, position, delimiter.charCodeAt(0));
  const expected = plural(names.length, "value");
  if (text[position] === NEWLINE) {
    return `has only ${formatCount(gene)} of ${expected} in ${row}. Check that row, and that the file is whole.`;
  }
  const where = `in ${row}, column ${describe(names[gene])}`;
  if (isMissingNumber(field)) return `has a missing value ${where}. Write 0 where nothing was counted.`;
  const fix =
    isNumber(field) && /[.,]/.test(field)
      ? `does not have the decimal mark ${describe(decimal)}. Correct it, or set the decimal option`
      : "is not a finite number. Correct it. Columns of text must come before or after the counts";
  return `has ${describe(field.slice(0, 80))} ${where}, which ${fix}.`;
}
