import { isNumberArray, type NumberArray } from "../../data/arrays.ts";
import type { Column } from "../../data/column.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor } from "../../data/factor.ts";
import { describe } from "../../data/format.ts";
import { Matrix } from "../../data/matrix.ts";
import type { MetadataValue } from "../../data/metadata.ts";
import { Table } from "../../data/table.ts";
import type { NewGroup, NewObject } from "../hdf5/writer.ts";
import { MAX_NESTING, withNote } from "./notes.ts";
import { addMember, encoded, group, writeColumn, writeScalar, writeTable } from "./write-elements.ts";
import { type Writing, writeMatrix } from "./write-matrix.ts";

function isScalar(value: unknown): value is string | number | boolean {
  return typeof value === "string" || typeof value === "number" || typeof value === "boolean";
}

function isShaped(value: object): value is { shape: number[]; values: NumberArray } {
  const { shape, values, ...rest } = value as Record<string, unknown>;
  if (!Array.isArray(shape) || !isNumberArray(values) || Object.keys(rest).length > 0) return false;
  const isValid = shape.length >= 2 && shape.every((size) => Number.isInteger(size) && size >= 0);
  return isValid && shape.reduce((product, size) => product * size, 1) === values.length;
}

async function writeDict(writing: Writing, entries: [string, MetadataValue][], route: string[]): Promise<NewGroup> {
  const dict = group("dict");
  for (const [key, value] of entries) addMember(dict, key, await writeMetadata(writing, value, [...route, key]));
  return dict;
}

/** `route` is the keys that lead to the value, for messages. */
export async function writeMetadata(writing: Writing, value: MetadataValue, route: string[]): Promise<NewObject> {
  const { writer } = writing;
  if (route.length > MAX_NESTING) {
    throw new CytosolError(
      "BAD_DATA",
      `Cannot save ${route.slice(0, 3).join(".")}: it contains itself, or nests too deep.`,
    );
  }
  // Only recent releases of anndata can read a null.
  if (value == null) return withNote(group("dict"), { dict: value === null ? "null" : "undefined" });
  if (isScalar(value)) return writeScalar(writer, value);
  if (value instanceof Matrix) return writeMatrix(writing, value);
  if (value instanceof Table) return writeTable(writer, value);
  if (isNumberArray(value) || value instanceof Factor) return writeColumn(writer, value);
  if (Array.isArray(value)) {
    if (value.every((item) => item === null || isScalar(item))) return writeColumn(writer, value as Column);
    return withNote(await writeDict(writing, Object.entries([...value]), route), { dict: "list" });
  }
  if (typeof value !== "object" || Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value) !== null) {
    throw new CytosolError(
      "BAD_DATA",
      `Cannot save ${route.join(".")}, which is ${describe(value)}. Use plain objects, arrays, text, numbers, tables and matrices.`,
    );
  }
  if (isShaped(value)) return encoded("array", writer.numbers(value.values, value.shape));
  return writeDict(writing, Object.entries(value), route);
}
