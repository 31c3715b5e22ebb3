// Joins a table of positions to the cells by barcode, keeping only the cells' own rows.
import { type Column, isMissing, type Value } from "../../data/column.ts";
import { Embedding } from "../../data/embedding.ts";
import { Factor } from "../../data/factor.ts";
import { describe, formatCount, listSome, plural } from "../../data/format.ts";
import type { Reading } from "../format.ts";
import { loosen } from "../join/cells.ts";
import { ARRAY_NAMES, findPair, PIXEL_NAMES } from "../join/positions.ts";
import type { Batch } from "../parquet/file.ts";
import { badFile } from "../problems.ts";
import type { InputFile } from "../source.ts";
import { BARCODE_NAMES, findName, isMissingNumber } from "../table/fields.ts";
import { isNumber, toNumber } from "../table/numbers.ts";
import { type Barcode, BarcodeIndex } from "./barcode-index.ts";
import { positionBatches } from "./position-table.ts";

export interface Positions {
  pixel: Embedding;
  array?: Embedding;
  /** The table's other columns. */
  columns: Map<string, Column>;
}

type Put = (cell: number, value: unknown) => void;
type Find = (keys: ArrayLike<unknown>) => Int32Array;

const decoder = /* @__PURE__ */ new TextDecoder();
const toText = (value: unknown) => (value instanceof Uint8Array ? decoder.decode(value) : String(value ?? "")).trim();

function toBarcode(value: unknown): Barcode {
  if (!(value instanceof Uint8Array)) return toText(value);
  for (let at = 0; at < value.length; at++) if (value[at] > 127) return toText(value);
  return value;
}

function toValue(value: unknown): Value {
  if (typeof value === "number" || typeof value === "boolean") return value;
  if (typeof value === "bigint") return Number(value);
  const text = toText(value);
  const plain = text === "" ? Number.NaN : Number(text);
  if (!Number.isNaN(plain)) return plain;
  if (isMissingNumber(text)) return null;
  return isNumber(text) ? toNumber(text, ",") : text;
}

function toFlag(value: Value): Value {
  if (typeof value === "number") return Number.isNaN(value) ? null : value !== 0;
  return typeof value === "string" && /^(true|false)$/i.test(value) ? /^t/i.test(value) : value;
}

function toColumn(values: Value[]): Column {
  if (values.some((value) => typeof value === "string"))
    return Factor.from(values.map((value) => (isMissing(value) ? null : String(value))));
  return values.some((value) => typeof value === "boolean")
    ? values
    : Float64Array.from(values, (value) => Number(value ?? Number.NaN));
}

/** Where each column's values go. */
function plan({ name: fileName }: InputFile, names: readonly string[], nCells: number) {
  const [pixel, grid] = [PIXEL_NAMES, ARRAY_NAMES].map((pairs) => findPair(names, pairs));
  const inTissue = findName(names, "in_tissue", "tissue");
  if (!pixel) {
    throw badFile(fileName, `has no columns for x and y, only ${listSome(names)}. Check that it holds positions.`);
  }
  const key = findName(names, ...BARCODE_NAMES) ?? names[0];
  const targets = new Map<string, Put>();
  const pair = (...own: string[]) => {
    const values = new Float64Array(2 * nCells).fill(Number.NaN);
    for (const [axis, name] of own.entries()) {
      targets.set(name, (cell, stored) => {
        const value = toValue(stored) ?? Number.NaN;
        if (typeof value !== "number" || Math.abs(value) === Infinity) {
          throw badFile(
            fileName,
            `has ${describe(value)} in the column ${describe(name)}, which is no position. Correct it.`,
          );
        }
        values[2 * cell + axis] = value;
      });
    }
    return new Embedding(values, 2);
  };
  const places = { pixel: pair(...pixel), ...(grid && { array: pair(...grid) }) };
  const others = new Map<string, Value[]>();
  for (const name of names.filter((name) => name !== key && name !== "" && !targets.has(name))) {
    const values = new Array<Value>(nCells).fill(null);
    others.set(name === inTissue ? "inTissue" : name, values);
    targets.set(name, (cell, stored) => {
      const value = toValue(stored);
      values[cell] = name === inTissue ? toFlag(value) : value;
    });
  }
  return { key, targets, places, others };
}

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
  let layout: ReturnType<typeof plan> | undefined;
  let example: string | undefined;
  for await (const batch of positionBatches(file, reading)) {
    layout ??= plan(file, batch.names, barcodes.length);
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
    const loose = new BarcodeIndex(barcodes.map(loosen));
    ({ layout } = await join(
      file,
      barcodes,
      (keys) => loose.find(Array.from(keys, (key) => loosen(toText(key)))),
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
