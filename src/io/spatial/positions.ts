// Joins a table of positions to the cells by barcode, keeping only the cells' own rows. Visium HD's table has 11
// million, so it is streamed, where `joinPositions` holds a user's table whole.
import type { Column } from "../../data/column.ts";
import type { Embedding } from "../../data/embedding.ts";
import { describe, formatCount, plural } from "../../data/format.ts";
import type { Reading } from "../format.ts";
import type { Batch } from "../parquet/file.ts";
import { badFile } from "../problems.ts";
import type { InputFile } from "../source.ts";
import { looseBarcode } from "../spellings.ts";
import { BarcodeIndex } from "./barcode-index.ts";
import { planColumns, toBarcode, toColumn, toText } from "./position-columns.ts";
import { positionBatches } from "./position-table.ts";

export interface Positions {
  pixel: Embedding;
  array?: Embedding;
  /** The table's other columns. */
  columns: Map<string, Column>;
}

type Find = (keys: ArrayLike<unknown>) => Int32Array;

/** Calls `visit` with each part of a column, and the row at which that starts. */
async function eachPage(
  pages: ReturnType<Batch["pages"]>,
  { scope }: Reading,
  visit: (page: ArrayLike<unknown>, row: number) => void,
) {
  let row = 0;
  for await (const page of pages) {
    visit(page, row);
    row += page.length;
    await scope.pause();
  }
}

async function join(file: InputFile, barcodes: readonly string[], find: Find, reading: Reading) {
  const isFound = new Uint8Array(barcodes.length);
  let layout: ReturnType<typeof planColumns> | undefined;
  let example: string | undefined;
  for await (const batch of positionBatches(file, reading)) {
    layout ??= planColumns(file, batch.names, barcodes.length);
    const cells = new Int32Array(batch.length);
    await eachPage(batch.pages(layout.key, true), reading, (page, row) => {
      example ??= toText(page[0]);
      const found = find(page);
      cells.set(found, row);
      for (const cell of found) {
        if (cell >= 0 && isFound[cell]++ > 0) {
          throw badFile(
            file.name,
            `has the barcode ${describe(barcodes[cell])} twice. Slides share their barcodes, so give each sample its own table.`,
          );
        }
      }
    });
    for (const [name, put] of layout.targets) {
      await eachPage(batch.pages(name, false), reading, (page, row) => {
        for (let at = 0; at < page.length; at++) if (cells[row + at] >= 0) put(cells[row + at], page[at]);
      });
    }
  }
  return { layout: isFound.includes(1) ? layout : undefined, example };
}

/** `undefined`, after a warning, if the table has none of the cells. */
export async function readPositions(
  file: InputFile,
  barcodes: readonly string[],
  reading: Reading,
): Promise<Positions | undefined> {
  const { warn } = reading;
  if (barcodes.length === 0) return undefined;
  const exact = new BarcodeIndex(barcodes);
  let { layout, example } = await join(file, barcodes, (keys) => exact.find(Array.from(keys, toBarcode)), reading);
  const examples = `${describe(example ?? "")} there, ${describe(barcodes[0])} in the matrix`;
  if (!layout) {
    const loose = new BarcodeIndex(barcodes.map(looseBarcode));
    ({ layout } = await join(
      file,
      barcodes,
      (keys) => loose.find(Array.from(keys, (key) => looseBarcode(toText(key)))),
      reading,
    ));
    if (layout)
      warn(`The barcodes of ${file.name} match only apart from "-1" or ".1" (${examples}). They were joined.`);
  }
  if (!layout) {
    warn(`${file.name} is not used, since it has none of the barcodes (${examples}). Check that it is this sample's.`);
    return undefined;
  }
  const { values } = layout.places.pixel;
  let missing = 0;
  for (let at = 0; at < values.length; at += 2) missing += Number(Number.isNaN(values[at] + values[at + 1]));
  if (missing > 0) {
    warn(
      `${file.name} has no position for ${formatCount(missing)} of the ${plural(barcodes.length, "barcode")}, which get NaN. ` +
        "Check that it is whole, and this sample's.",
    );
  }
  return { ...layout.places, columns: new Map([...layout.others].map(([name, own]) => [name, toColumn(own)])) };
}
