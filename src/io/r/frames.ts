// R's data frames and Bioconductor's DataFrames as columns.
import { range, sumOf } from "../../data/arrays.ts";
import { type Column, pickColumn } from "../../data/column.ts";
import { Factor } from "../../data/factor.ts";
import { entriesOf, numbersOf, RNumbers, RStrings, type RValue, textOf } from "./values.ts";

const SECONDS_PER_DAY = 86_400;

export function isFrame(value: RValue): boolean {
  return value !== undefined && (value.classes.includes("data.frame") || value.attributes.has("nrows"));
}

/** Absent where the rows are only numbered. */
export function rowNamesOf(frame: RValue): string[] | undefined {
  const names = frame?.attributes.get("row.names") ?? frame?.attributes.get("rownames");
  const numbers = numbersOf(names);
  // (NA, -n) stands for 1 to n.
  return numbers && numbers.length > 0 && !Number.isNaN(numbers[0]) ? Array.from(numbers, String) : textOf(names);
}

function toFactor(vector: RNumbers, levels: string[]): Factor {
  const codes = Int32Array.from(vector.values(), (code) => (code >= 1 && code <= levels.length ? code - 1 : -1));
  const factor = new Factor(codes, levels, { ordered: vector.classes.includes("ordered") });
  return new Set(levels).size === levels.length ? factor : Factor.from(factor);
}

function toDates(values: Float64Array, areDays: boolean): Column {
  return Array.from(values, (value) => {
    const text: string | null = new Date(1000 * value * (areDays ? SECONDS_PER_DAY : 1)).toJSON();
    return areDays ? (text?.split("T")[0] ?? null) : text;
  });
}

/** bit64 keeps a 64-bit integer in the bits of a double, with the least for NA. */
function fromInteger64(values: Float64Array): Column {
  return Float64Array.from(new BigInt64Array(values.buffer), (value) =>
    value === -(2n ** 63n) ? Number.NaN : Number(value),
  );
}

/** Absent for what is no vector. */
export function toColumn(value: RValue): Column | undefined {
  if (value instanceof RStrings) return value.values();
  if (!(value instanceof RNumbers)) return undefined;
  const { classes } = value;
  const levels = textOf(value.get("levels"));
  if (levels) return toFactor(value, levels);
  const values = value.values();
  if (classes.includes("Date") || classes.includes("POSIXct")) return toDates(values, classes.includes("Date"));
  if (classes.includes("integer64")) return fromInteger64(values);
  if (value.type === "logical") return Array.from(values, (flag) => (Number.isNaN(flag) ? null : flag !== 0));
  return value.type === "integer" && !values.some(Number.isNaN) ? new Int32Array(values) : values;
}

/** S4Vectors' runs of equal values. */
function expandRuns(runs: RValue, length: number): Column | undefined {
  const [values, lengths] = [toColumn(runs?.get("values")), numbersOf(runs?.get("lengths"))];
  if (!values || lengths?.length !== values.length || sumOf(lengths) !== length) return;
  const picks = new Int32Array(length);
  lengths.reduce((start, run, at) => {
    picks.fill(at, start, start + run);
    return start + run;
  }, 0);
  return pickColumn(values, picks);
}

const MAX_FRAME_DEPTH = 4;

/** A frame or matrix within a frame gives the columns "outer.inner". `onLeftOut` hears of lists and other objects. */
export function columnsOf(frame: RValue, length: number, onLeftOut: (name: string) => void): [string, Column][] {
  const expand = (name: string, value: RValue, depth: number): [string, Column][] => {
    if (isFrame(value) && depth < MAX_FRAME_DEPTH) {
      return entriesOf(value).flatMap(([inner, item]) => expand(`${name}.${inner}`, item, depth + 1));
    }
    const column = value?.classes.includes("Rle") ? expandRuns(value, length) : toColumn(value);
    if (column?.length === length) return [[name, column]];
    const [rows, width] = numbersOf(value?.get("dim")) ?? [];
    if (column && rows === length && length > 0 && rows * width === column.length) {
      const names = textOf(entriesOf(value?.get("dimnames"))[1]?.[1]);
      return Array.from({ length: width }, (_, at) => [
        `${name}.${names?.[at] ?? at + 1}`,
        pickColumn(column, range(at * length, (at + 1) * length)),
      ]);
    }
    onLeftOut(name);
    return [];
  };
  return entriesOf(frame).flatMap(([name, value]) => expand(name, value, 0));
}
