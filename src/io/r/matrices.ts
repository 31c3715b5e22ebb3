// R's kinds of matrix, told apart by their slots so that subclasses work too.
import { describe, formatCount, plural } from "../../data/format.ts";
import type { Axis } from "./axes.ts";
import { isFrame, rowNamesOf, toColumn } from "./frames.ts";
import { checkLimit, inconsistent, Limit, notReadable } from "./limits.ts";
import { areOffsets } from "./parse.ts";
import { entriesOf, numbersOf, RNumbers, RStrings, type RValue, textOf } from "./values.ts";

type Layout =
  | { kind: "dense"; by: "row" | "column" }
  | { kind: "compressed"; by: "row" | "column"; offsets: Float64Array; indices: RNumbers }
  | { kind: "triplets"; rows: RNumbers; columns: RNumbers };

/** A matrix whose parts agree with each other. Its entries have not been looked at. */
export interface RMatrix {
  /** Where it is in the file, for messages. */
  readonly label: string;
  readonly nRows: number;
  readonly nColumns: number;
  readonly rowNames: string[] | undefined;
  readonly columnNames: string[] | undefined;
  readonly layout: Layout;
  /** One after another. A data frame has a vector for each column. */
  readonly values: readonly RNumbers[];
}

const isPlainNumbers = (value: RValue): value is RNumbers => value instanceof RNumbers && !value.get("levels");

export const isSparse = (value: RValue) =>
  value?.attributes.has("Dim") === true && !value.classes.includes("dgeMatrix");

/** A data frame counts if it is numbers, perhaps after a column of names. */
export function isMatrix(value: RValue): boolean {
  if (!value) return false;
  if (!isFrame(value)) {
    const isDense = value instanceof RNumbers && numbersOf(value.get("dim"))?.length === 2;
    return isDense || value.attributes.has("Dim") || isOnDisk(value);
  }
  const columns = entriesOf(value).map(([, column]) => column);
  return columns.some(isPlainNumbers) && columns.slice(1).every(isPlainNumbers);
}

export function isEmpty(value: RValue): boolean {
  return !value || numbersOf(value.get("Dim") ?? value.get("dim"))?.includes(0) === true;
}

function isOnDisk(value: RValue): boolean {
  return value?.attributes.has("seed") === true || textOf(value?.get("class", "package"))?.[0] === "BPCells";
}

function withNames(matrix: Omit<RMatrix, "rowNames" | "columnNames">, names: (string[] | undefined)[]): RMatrix {
  for (const [axis, size] of [matrix.nRows, matrix.nColumns].entries()) {
    const given = names[axis]?.length ?? size;
    if (given !== size) {
      throw inconsistent(`${matrix.label} has ${plural(size, axis ? "column" : "row")}, but ${plural(given, "name")}`);
    }
    if (!names[axis]) checkLimit(size, Limit.unnamed, "cells or genes without names in a matrix");
  }
  return { ...matrix, rowNames: names[0], columnNames: names[1] };
}

function fromFrame(frame: RValue, label: string): RMatrix {
  const entries = entriesOf(frame);
  const first = entries[0][1];
  const named = isPlainNumbers(first) ? undefined : toColumn(entries.shift()?.[1]);
  const values = entries.map(([, column]) => column as RNumbers);
  const nRows = values[0].length;
  if (values.some((column) => column.length !== nRows)) throw inconsistent(`The columns of ${label} differ in length`);
  const rowNames = named ? Array.from(named as Iterable<unknown>, (name) => String(name ?? "NA")) : rowNamesOf(frame);
  const matrix = { label, nRows, nColumns: values.length, layout: { kind: "dense", by: "column" }, values } as const;
  return withNames(matrix, [rowNames, entries.map(([name]) => name)]);
}

function layoutOf(value: RValue, label: string, [nRows, nColumns]: Float64Array): [Layout, entries: number] {
  const [i, j, p] = ["i", "j", "p"].map((slot) => value?.get(slot));
  const indices = i ?? j;
  if (!(indices instanceof RNumbers)) return [{ kind: "dense", by: "column" }, nRows * nColumns];
  if (i && j instanceof RNumbers && j.length === indices.length) {
    return [{ kind: "triplets", rows: indices, columns: j }, indices.length];
  }
  const offsets = numbersOf(p);
  if (offsets?.length !== (i ? nColumns : nRows) + 1 || !areOffsets(offsets, indices.length)) {
    throw inconsistent(`The offsets of ${label} do not fit its size and its ${plural(indices.length, "value")}`);
  }
  return [{ kind: "compressed", by: i ? "column" : "row", offsets, indices }, indices.length];
}

function ones(length: number): RNumbers {
  const vector = new RNumbers("integer", length);
  vector.sequence = { start: 1, step: 0 };
  return vector;
}

/** `givenNames` are those of rows and columns, where they are kept outside the matrix. */
export function describeMatrix(given: RValue, label: string, givenNames?: string[][]): RMatrix {
  // A DelayedArray can be a mere wrapper.
  const seed = given?.attributes.get("seed");
  const value = isMatrix(seed) && !isOnDisk(seed) ? seed : given;
  const name = value?.classes[0];
  if (isOnDisk(value)) {
    throw notReadable(
      `${label} is a ${name}, whose values are in another file or yet to be computed. In R, replace it with as(matrix, "dgCMatrix") and save again.`,
    );
  }
  if (!value || !isMatrix(value) || value.attributes.has("uplo") || value.attributes.has("diag")) {
    const what = name ? `of the class ${describe(name)}` : value instanceof RStrings ? "text" : "no matrix";
    throw notReadable(
      `${label} is ${what}, which cytosol does not read. In R, replace it with as(as(matrix, "generalMatrix"), "CsparseMatrix") and save again.`,
    );
  }
  if (isFrame(value)) return fromFrame(value, label);
  const size = numbersOf(value.get("Dim") ?? value.get("dim"));
  if (size?.length !== 2 || !size.every((count) => Number.isInteger(count) && count >= 0)) {
    throw inconsistent(`${label} has no valid dimensions`);
  }
  const [layout, entries] = layoutOf(value, label, size);
  const stored = value instanceof RNumbers ? value : value.get("x");
  const values = stored ?? (layout.kind === "dense" ? undefined : ones(entries));
  if (!(values instanceof RNumbers) || values.length !== entries) {
    throw inconsistent(`${label} does not have the ${formatCount(entries)} values that its size calls for`);
  }
  // Such a vector takes no room in the file, so nothing else bounds it.
  const made = layout.kind === "dense" ? values : layout.kind === "triplets" ? layout.rows : layout.indices;
  if (made.sequence) checkLimit(entries, Limit.length, "numbers in one vector");
  const names = entriesOf(value.get("Dimnames") ?? value.get("dimnames")).map(([, axis]) => textOf(axis));
  return withNames({ label, nRows: size[0], nColumns: size[1], layout, values: [values] }, givenNames ?? names);
}

export function vectorsOf({ layout, values }: RMatrix): RNumbers[] {
  if (layout.kind === "dense") return [...values];
  return [...values, ...(layout.kind === "triplets" ? [layout.rows, layout.columns] : [layout.indices])];
}

export const rowAxis = ({ nRows, rowNames }: RMatrix): Axis => ({ length: nRows, names: rowNames });
export const columnAxis = ({ nColumns, columnNames }: RMatrix): Axis => ({ length: nColumns, names: columnNames });

/** The same values, with rows and columns exchanged. */
export function transposed(matrix: RMatrix): RMatrix {
  const { nRows, nColumns, rowNames, columnNames, layout } = matrix;
  const turned: Layout =
    layout.kind === "triplets"
      ? { ...layout, rows: layout.columns, columns: layout.rows }
      : { ...layout, by: layout.by === "row" ? "column" : "row" };
  return { ...matrix, nRows: nColumns, nColumns: nRows, rowNames: columnNames, columnNames: rowNames, layout: turned };
}
