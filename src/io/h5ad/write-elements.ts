// AnnData's encodings of columns, tables and dicts.
import { isNumberArray } from "../../data/arrays.ts";
import type { Column, Value } from "../../data/column.ts";
import { Factor } from "../../data/factor.ts";
import type { Table } from "../../data/table.ts";
import type { Hdf5Writer, NewGroup, NewObject } from "../hdf5/writer.ts";
import { freeName, toExact, withNote } from "./notes.ts";

/** What HDF5's UTF-8 strings cannot hold: NUL, and half of a surrogate pair. */
const UNSTORABLE = /[\0\p{Surrogate}]/gu;
const SECOND_VERSION = ["array", "string-array", "string", "numeric-scalar", "categorical", "dataframe"];
const INDEX = "_index";

const isStorable = (value: unknown) => typeof value === "string" && value.search(UNSTORABLE) < 0;
const storable = (value: Value) => String(value ?? "").replace(UNSTORABLE, "\ufffd");

export function encoded<Target extends NewObject>(encoding: string, target: Target): Target {
  target.attributes["encoding-type"] = encoding;
  target.attributes["encoding-version"] = SECOND_VERSION.includes(encoding) ? "0.2.0" : "0.1.0";
  return target;
}

export function group(encoding: string, members: Record<string, NewObject> = {}): NewGroup {
  return encoded(encoding, { attributes: {}, members: new Map(Object.entries(members)) });
}

interface Naming {
  /** The name that scanpy should see. Default: the same. */
  as?: string;
  /** Names that must be left for others. */
  reserved?: readonly string[];
}

/** Adds a member under a name that HDF5 allows and that is free, notes its real name, and returns the stored one. */
export function addMember(
  parent: NewGroup,
  name: string,
  member: NewObject,
  { as = name, reserved }: Naming = {},
): string {
  const allowed = storable(as)
    .replaceAll("/", "_")
    .replace(/^\.{0,2}$/, "_");
  const stored = freeName(allowed, (other) => parent.members.has(other) || reserved?.includes(other) === true);
  parent.members.set(stored, stored === name && as === name ? member : withNote(member, { name }));
  return stored;
}

export function writeScalar(writer: Hdf5Writer, value: string | number | boolean): NewObject {
  if (typeof value === "string") {
    const element = encoded("string", writer.strings([storable(value)], []));
    return isStorable(value) ? element : withNote(element, { exact: [value] });
  }
  if (typeof value === "boolean") return encoded("numeric-scalar", writer.booleans([value], []));
  const isInteger = Number.isSafeInteger(value) && !Object.is(value, -0);
  return encoded(
    "numeric-scalar",
    writer.numbers(isInteger ? BigInt64Array.of(BigInt(value)) : Float64Array.of(value), []),
  );
}

function writeValues(writer: Hdf5Writer, values: readonly Value[]): NewObject {
  const present = values.filter((value) => value != null);
  const nullable = (encoding: string, element: NewObject) => {
    if (present.length === values.length) return element;
    const mask = encoded("array", writer.booleans(Array.from(values, (value) => value == null)));
    return group(encoding, { values: element, mask });
  };
  const asText = () => encoded("string-array", writer.strings(Array.from(values, storable)));

  if (present.length > 0 && present.every((value) => typeof value === "boolean")) {
    return nullable("nullable-boolean", encoded("array", writer.booleans(Array.from(values, Boolean))));
  }
  if (present.length > 0 && present.every((value) => typeof value === "number")) {
    const element = encoded("array", writer.numbers(Float64Array.from(values, (value) => Number(value ?? Number.NaN))));
    return withNote(element, present.includes(Number.NaN) ? { exact: toExact(values) } : { plain: true });
  }
  if (present.every(isStorable)) return nullable("nullable-string-array", asText());
  return withNote(asText(), { exact: toExact(values) });
}

export function writeColumn(writer: Hdf5Writer, column: Column): NewObject {
  if (isNumberArray(column)) return encoded("array", writer.numbers(column));
  if (!(column instanceof Factor)) return writeValues(writer, column);
  const element = group("categorical", {
    codes: writeColumn(writer, column.codes),
    categories: writeValues(writer, column.levels),
  });
  element.attributes.ordered = column.ordered;
  return element;
}

interface TableLayout {
  /** The rows' names. Default: their numbers. */
  index?: readonly string[];
  /** The column that `index` was made from. If that loses nothing, it is not stored again. */
  indexColumn?: string;
  /** scanpy's names for columns. */
  renamed?: ReadonlyMap<string, string>;
}

export function writeTable(
  writer: Hdf5Writer,
  table: Table,
  { index, indexColumn, renamed }: TableLayout = {},
): NewGroup {
  const frame = withNote(group("dataframe"), { index: null });
  for (const [position, [name, column]] of [...table.columns].entries()) {
    if (name === indexColumn && Array.isArray(column) && column.every(isStorable)) {
      withNote(frame, { index: { name, position } });
    } else {
      addMember(frame, name, writeColumn(writer, column), { as: renamed?.get(name), reserved: [INDEX] });
    }
  }
  Object.assign(frame.attributes, { _index: INDEX, "column-order": [...frame.members.keys()] });
  const names = index?.map(storable) ?? Array.from({ length: table.length }, (_, row) => String(row));
  frame.members.set(INDEX, encoded("string-array", writer.strings(names)));
  return frame;
}
