// A count table's text as pieces of whole lines, in an encoding where digits and delimiters are ASCII.
import { csvText } from "../../data/table-text.ts";
import { readHead, streamContent } from "../content.ts";
import { linePieces, NEWLINE } from "../line-pieces.ts";
import type { InputFile } from "../source.ts";
import { type Grid, type GridSettings, readGrid } from "../table/grid.ts";
import { utf16Encoding } from "../table/text.ts";
import { isZip } from "../table/workbook.ts";

const RETURN = 13;
const PIECE_BYTES = 1 << 22;
const MAX_LINE_BYTES = 1 << 26;

/** A sheet is given as tab-separated text, with its rows in their places. */
export function* sheetLines({ rows, places }: Grid): Generator<Uint8Array<ArrayBuffer>> {
  for (const [at, row] of rows.entries()) {
    const blank = "\n".repeat(places[at] - (places[at - 1] ?? 0) - 1);
    yield new TextEncoder().encode(`${blank}${row.map((field) => csvText(field.replaceAll("\n", " "))).join("\t")}\n`);
  }
}

async function* asciiText(file: InputFile, settings: GridSettings): AsyncGenerator<Uint8Array> {
  const head = await readHead(file);
  if (isZip(head)) return yield* sheetLines(await readGrid(file, settings));
  const encoding = utf16Encoding(head);
  const decoder = encoding && new TextDecoder(encoding);
  let endsWithReturns: boolean | undefined;
  for await (const stored of streamContent(file, settings.onProgress)) {
    const piece = decoder ? new TextEncoder().encode(decoder.decode(stored, { stream: true })) : stored;
    if (piece.includes(NEWLINE)) endsWithReturns ??= false;
    else if (piece.subarray(0, -1).includes(RETURN)) endsWithReturns ??= true;
    yield endsWithReturns ? piece.map((byte) => (byte === RETURN ? NEWLINE : byte)) : piece;
  }
}

/** Each piece ends with a newline, and is valid until the next is asked for. */
export function tableLines(file: InputFile, settings: GridSettings): AsyncGenerator<Uint8Array> {
  return linePieces(file.name, asciiText(file, settings), { pieceBytes: PIECE_BYTES, maxLineBytes: MAX_LINE_BYTES });
}

/** Each line's start and end, without its newline. */
export function* lineBounds(text: Uint8Array): Generator<[start: number, end: number]> {
  for (let start = 0, end = 0; start < text.length; start = end + 1) {
    end = text.indexOf(NEWLINE, start);
    yield [start, end];
  }
}
