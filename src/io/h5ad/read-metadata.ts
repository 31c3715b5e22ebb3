import { type Column, valueAt } from "../../data/column.ts";
import type { MetadataValue, ShapedArray } from "../../data/metadata.ts";
import { Table } from "../../data/table.ts";
import type { Reading } from "../format.ts";
import type { Hdf5Node } from "../hdf5/node.ts";
import type { Field } from "../hdf5/values.ts";
import { MAX_NESTING, nameOf, noteOf } from "./notes.ts";
import { encodingOf, ifPossible, readColumn, readFrame } from "./read-elements.ts";
import { isMatrix, readMatrix } from "./read-matrix.ts";
import { withKeys } from "./read-tables.ts";

async function readDict(
  reading: Pick<Reading, "scope" | "warn">,
  node: Hdf5Node,
  depth: number,
): Promise<MetadataValue> {
  const { dict } = noteOf(node);
  if (dict === "null" || dict === "undefined") return dict === "null" ? null : undefined;
  if (depth > MAX_NESTING) throw node.inconsistent("contains itself, or nests too deep");
  const entries: [string, MetadataValue][] = [];
  for (const member of node.children()) {
    const keep = async () => entries.push([nameOf(member), await readMetadata(reading, member, depth + 1)]);
    await ifPossible(member, reading.warn, keep);
  }
  await reading.scope.pause();
  return dict === "list" ? entries.map(([, value]) => value) : Object.fromEntries(entries);
}

/** Any element of uns. */
export async function readMetadata(
  reading: Pick<Reading, "scope" | "warn">,
  node: Hdf5Node,
  depth = 0,
): Promise<MetadataValue> {
  const encoding = encodingOf(node);
  if (encoding === "null") return null;
  if (encoding === "dict") return readDict(reading, node, depth);
  if (isMatrix(node)) return readMatrix(reading.scope, node);
  if (encoding === "dataframe") {
    const { table, index } = readFrame(node);
    return index ? withKeys(table, [["index", index]]) : table;
  }
  if (encoding === "rec-array") {
    const toColumn = ({ width, values }: Field): Column =>
      width === 1
        ? values
        : Array.from({ length: node.length }, (_, row) =>
            JSON.stringify([...values.slice(row * width, (row + 1) * width)]),
          );
    return new Table(node.fields().map((field) => [field.name, toColumn(field)] as const));
  }
  const values = readColumn(node);
  if (node.isGroup || node.shape.length === 1) return values;
  return node.shape.length === 0 ? valueAt(values, 0) : ({ shape: node.shape, values } as ShapedArray);
}
