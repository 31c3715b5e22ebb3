// A table of positions, in Parquet or text, as batches of rows.
import { inflated, readHead, startsWith, streamContent } from "../content.ts";
import type { Reading } from "../format.ts";
import { type Batch, PARQUET_SIGNATURE, parquetBatches } from "../parquet/file.ts";
import { badFile, damaged } from "../problems.ts";
import type { InputFile } from "../source.ts";
import { ColumnTypes } from "../table/column-types.ts";
import { splitText } from "../table/delimited.ts";
import { readGrid } from "../table/grid.ts";
import { withHeader, withoutHeader } from "../table/header.ts";
import { isNumber } from "../table/numbers.ts";
import { ARRAY_NAMES, findPair, PIXEL_NAMES } from "../table/position-names.ts";
import { utf16Encoding } from "../table/text.ts";

/** The columns of a table without a header, by its width. */
const UNNAMED: Record<number, string[] | undefined> = {
  3: ["barcode", "x", "y"],
  6: ["barcode", "in_tissue", "array_row", "array_col", "pxl_row_in_fullres", "pxl_col_in_fullres"],
};
const MAX_TITLE_ROWS = 30;
/** A longer file is read in parts. No Visium slide's comes near it, and no spreadsheet holds Visium HD's. */
const WHOLE_BYTES = 1 << 23;
const MAX_LINE_LENGTH = 1 << 21;

/** The header is found by content. Without one, the rows start where the last field is a number. */
function findLayout(name: string, rows: string[][], width: number) {
  const top = rows.slice(0, MAX_TITLE_ROWS);
  const header = top.findIndex((row) => findPair(row, PIXEL_NAMES));
  if (header >= 0) return { header, first: header + 1, names: rows[header] };
  const first = top.findIndex((row) => row.length === width && isNumber(row[width - 1]));
  const names = UNNAMED[width];
  if (first >= 0 && names && (first === 0 || width === 6)) return { header, first, names };
  throw badFile(
    name,
    "has neither Space Ranger's six columns, nor a header that names x and y. Check that it holds positions.",
  );
}

async function wholeText(file: InputFile, { warn, decimal }: Reading): Promise<Batch> {
  const grid = await readGrid(file, { warn });
  const { header, first, names } = findLayout(file.name, grid.rows, grid.width);
  const stored = header >= 0 ? withHeader(grid, header) : withoutHeader(grid, first);
  const renamed = [...stored.columns].map(
    ([name, fields]) => [header >= 0 ? name : (names[Number(name)] ?? name), fields] as const,
  );
  const table = { ...stored, columns: new Map(renamed) };
  const types = new ColumnTypes(table, decimal);
  const places = [PIXEL_NAMES, ARRAY_NAMES].flatMap((pairs) => findPair([...table.columns.keys()], pairs) ?? []);
  return {
    names: [...table.columns.keys()],
    length: table.places.length,
    pages: (name, isKey) => [
      isKey ? types.text(name) : places.includes(name) ? types.numbers(name) : [...types.guess(name)],
    ],
  };
}

async function* textInParts(file: InputFile, { scope }: Reading): AsyncGenerator<Batch> {
  const decoder = new TextDecoder(utf16Encoding(await readHead(file)));
  let rest = "";
  let known: { names: string[]; delimiter: string } | undefined;
  const toBatch = async (text: string): Promise<Batch> => {
    const { delimiter, rows: all } = await splitText(file.name, text.replaceAll("\r", ""), known?.delimiter);
    let rows = all.filter((row) => row.length > 1);
    if (!known) {
      const { names, first } = findLayout(file.name, rows, rows.at(-1)?.length ?? 0);
      rows = rows.slice(first);
      known = { names: rows[0]?.length > names.length ? ["", ...names] : names, delimiter };
    }
    const { names } = known;
    const odd = rows.find((row) => row.length !== names.length);
    if (odd) throw damaged(file.name, `the row of ${odd[0].slice(0, 80)} does not have ${names.length} fields`);
    const column = (at: number) => rows.map((row) => row[at]);
    return { names, length: rows.length, pages: (name) => [column(names.indexOf(name))] };
  };
  for await (const piece of streamContent(file, (fraction) => scope.control.progress(fraction))) {
    const text = rest + decoder.decode(piece, { stream: true });
    const end = text.lastIndexOf("\n") + 1;
    rest = text.slice(end);
    if (rest.length > MAX_LINE_LENGTH) throw damaged(file.name, "it has a line of more than 2 MiB");
    if (end > 0) yield await toBatch(text.slice(0, end));
  }
  yield await toBatch(rest);
}

export async function* positionBatches(file: InputFile, reading: Reading): AsyncGenerator<Batch> {
  if (startsWith(await readHead(file), PARQUET_SIGNATURE)) {
    yield* parquetBatches(await inflated(file), (fraction) => reading.scope.control.progress(fraction));
  } else if ((await file.size()) > WHOLE_BYTES) yield* textInParts(file, reading);
  else yield await wholeText(file, reading);
}
