import { type Column, type Value, valueAt } from "../../data/column.ts";
import type { MetadataValue, ShapedArray } from "../../data/metadata.ts";
import { Table } from "../../data/table.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Hdf5Node } from "../hdf5/node.ts";
import { MAX_NESTING, nameOf, noteOf } from "./notes.ts";
import { encodingOf, readColumn, readFrame } from "./read-elements.ts";
import { isMatrix, readMatrix } from "./read-matrix.ts";
import { withKeys } from "./read-tables.ts";

async function readDict(scope: Scope, node: Hdf5Node, depth: number): Promise<MetadataValue> {
  const { dict } = noteOf(node);
  if (dict === "null" || dict === "undefined") return dict === "null" ? null : undefined;
  if (depth > MAX_NESTING) throw node.inconsistent("contains itself, or nests too deep");
  const entries: [string, MetadataValue][] = [];
  for (const member of node.children()) entries.push([nameOf(member), await readMetadata(scope, member, depth + 1)]);
  await scope.pause();
  return dict === "list" ? entries.map(([, value]) => value) : Object.fromEntries(entries);
}

/** Any element of uns. */
export async function readMetadata(scope: Scope, node: Hdf5Node, depth = 0): Promise<MetadataValue> {
  const encoding = encodingOf(node);
  if (encoding === "null") return null;
  if (encoding === "dict") return readDict(scope, node, depth);
  if (isMatrix(node)) return readMatrix(scope, node);
  if (encoding === "dataframe") {
    const { table, index } = readFrame(node);
    return index ? withKeys(table, [["index", index]]) : table;
  }
  if (encoding === "rec-array") {
    const toColumn = (values: unknown[]): Column =>
      values.every((value) => typeof value === "number")
        ? Float64Array.from(values)
        : values.map((value) => (Array.isArray(value) ? JSON.stringify(value) : (value as Value)));
    return new Table(node.fields().map(([name, values]) => [name, toColumn(values)] as const));
  }
  const values = readColumn(node);
  if (node.isGroup || node.shape.length === 1) return values;
  return node.shape.length === 0 ? valueAt(values, 0) : ({ shape: node.shape, values } as ShapedArray);
}
