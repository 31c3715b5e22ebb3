// AnnData's encodings of columns and tables.
import type { Column, Value } from "../../data/column.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor, type Level } from "../../data/factor.ts";
import { describe, formatCount, plural } from "../../data/format.ts";
import { Table } from "../../data/table.ts";
import type { Reading } from "../format.ts";
import type { Hdf5Node } from "../hdf5/node.ts";
import { unsupported } from "../problems.ts";
import { readRecords } from "./legacy.ts";
import { fromExact, nameOf, noteOf } from "./notes.ts";

const ARRAYS = ["array", "string-array", "string", "numeric-scalar"];
const NULLABLE = ["nullable-integer", "nullable-boolean", "nullable-string-array"];

/** Before anndata 0.8 most elements do not name theirs. */
export function encodingOf(node: Hdf5Node): string {
  const named = node.attribute("encoding-type");
  if (named !== undefined) return String(named);
  if (!node.isGroup) return node.type === "compound" ? "rec-array" : "array";
  if (node.hasAttribute("h5sparse_format")) return `${node.attribute("h5sparse_format")}_matrix`;
  return node.hasAttribute("_index") ? "dataframe" : "dict";
}

/** A member, unless it is missing or stands for Python's None. */
export function present(parent: Hdf5Node | undefined, name: string): Hdf5Node | undefined {
  const node = parent?.get(name);
  return node && encodingOf(node) !== "null" ? node : undefined;
}

export function unknownEncoding(node: Hdf5Node): CytosolError {
  return unsupported(
    node.file.name,
    `has the encoding ${describe(encodingOf(node))} at ${node.path}, which cytosol does not read there. Remove that element in scanpy, and save again.`,
  );
}

/** Reads an element that the counts do not depend on. One that a Dataset cannot hold is left out, with a warning. */
export async function ifPossible<Part>(
  node: Hdf5Node,
  warn: Reading["warn"],
  read: () => Promise<Part>,
): Promise<Part | undefined> {
  const leaveOut = (reason: string) => void warn(`${node.label} is left out, since ${reason}.`);
  if (encodingOf(node) === "awkward-array") return leaveOut("its rows differ in length");
  if (node.type === "other") return leaveOut("it holds neither numbers nor text");
  try {
    return await read();
  } catch (error) {
    const isNotFinite =
      error instanceof CytosolError && error.code === "BAD_DATA" && /must be finite/.test(error.message);
    if (!isNotFinite) throw error;
    return leaveOut("it has NaN or infinite values. To keep it, replace them in scanpy");
  }
}

/** Every value, whatever the shape. */
function readArray(node: Hdf5Node): Exclude<Column, Factor> {
  const { exact, plain } = noteOf(node);
  if (exact) return fromExact(exact);
  if (node.type === "string") return node.strings();
  if (node.type === "boolean") return Array.from(node.numbers(), Boolean);
  return plain ? Array.from(node.numbers(), (value) => (Number.isNaN(value) ? null : value)) : node.numbers();
}

function readNullable(node: Hdf5Node): Column {
  const values = readArray(node.require("values"));
  const mask = node.require("mask").numbers();
  if (mask.length !== values.length) throw node.inconsistent("has a mask of another length than its values");
  if (Array.isArray(values)) return values.map((value, at) => (mask[at] ? null : value));
  return Float64Array.from(mask, (missing, at) => (missing ? Number.NaN : Number(values[at])));
}

export function readColumn(node: Hdf5Node): Column {
  const encoding = encodingOf(node);
  if (ARRAYS.includes(encoding)) return readArray(node);
  if (NULLABLE.includes(encoding)) return readNullable(node);
  if (encoding !== "categorical") throw unknownEncoding(node);
  return readFactor(node.require("codes"), node.require("categories"), node);
}

/** `node` says whether the levels are ordered. */
function readFactor(stored: Hdf5Node, categories: Hdf5Node, node: Hdf5Node): Factor {
  if (encodingOf(categories) === "categorical") throw unknownEncoding(categories);
  const levels = Array.from<Value>(readColumn(categories)) as Level[];
  const codes = new Int32Array(stored.numbers());
  if (codes.some((code) => code < -1 || code >= levels.length)) {
    throw node.inconsistent(`has a code that is none of its ${plural(levels.length, "level")}`);
  }
  return new Factor(codes, levels, { ordered: Boolean(Number(node.attribute("ordered"))) });
}

/** `index` is absent where cytosol wrote the table, whose columns are then complete. */
export function readFrame(node: Hdf5Node): { table: Table; index?: string[] } {
  if (encodingOf(node) === "rec-array") return readRecords(node);
  if (encodingOf(node) !== "dataframe") throw unknownEncoding(node);
  const indexNode = node.require(String(node.attribute("_index") ?? "_index"));
  const index = new Table({ index: readColumn(indexNode) }).strings("index");
  const columns = [node.attribute("column-order") ?? []].flat().map((stored) => {
    const member = memberAt(node, String(stored));
    // In anndata 0.7 a categorical is its codes, with a reference to its levels.
    const levels = member.hasAttribute("categories") && memberAt(node.require("__categories"), String(stored));
    const column = levels ? readFactor(member, levels, levels) : readColumn(member);
    if (column.length !== index.length) {
      throw member.inconsistent(`has ${plural(column.length, "value")} for ${formatCount(index.length)} rows`);
    }
    return [nameOf(member, String(stored)), column] as const;
  });
  const own = noteOf(node).index;
  if (own) columns.splice(own.position, 0, [own.name, index]);
  return { table: new Table(columns, index.length), index: own === undefined ? index : undefined };
}

/** anndata lets a slash in a column's name make nested groups. */
function memberAt(node: Hdf5Node, path: string): Hdf5Node {
  return path
    .split("/")
    .filter(Boolean)
    .reduce((parent, name) => parent.require(name), node);
}
