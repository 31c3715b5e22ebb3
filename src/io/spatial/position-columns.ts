// What the columns of a table of positions mean, and their values as CSV or Parquet stores them.
import { type Column, isMissing, type Value } from "../../data/column.ts";
import { Embedding } from "../../data/embedding.ts";
import { Factor } from "../../data/factor.ts";
import { describe, listSome } from "../../data/format.ts";
import { badFile } from "../problems.ts";
import type { InputFile } from "../source.ts";
import { BARCODE_NAMES, findName, isMissingNumber } from "../table/fields.ts";
import { isNumber, toNumber } from "../table/numbers.ts";
import { ARRAY_NAMES, findPair, PIXEL_NAMES } from "../table/position-names.ts";
import type { Barcode } from "./barcode-index.ts";

type Put = (cell: number, value: unknown) => void;

const decoder = /* @__PURE__ */ new TextDecoder();
export const toText = (value: unknown) =>
  (value instanceof Uint8Array ? decoder.decode(value) : String(value ?? "")).trim();

export function toBarcode(value: unknown): Barcode {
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

export function toColumn(values: Value[]): Column {
  if (values.some((value) => typeof value === "string"))
    return Factor.from(values.map((value) => (isMissing(value) ? null : String(value))));
  return values.some((value) => typeof value === "boolean")
    ? values
    : Float64Array.from(values, (value) => Number(value ?? Number.NaN));
}

/** Where each column's values go. */
export function planColumns({ name: fileName }: InputFile, names: readonly string[], nCells: number) {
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
