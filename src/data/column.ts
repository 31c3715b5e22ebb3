import { arrayType, gather, isNumberArray, type NumberArray, sumOf } from "./arrays.ts";
import { Factor, type Level } from "./factor.ts";

/** One entry of a column. `null` is a missing one. */
export type Value = Level | null;

/** Numbers in a typed array (NaN where missing), labels in a Factor, or a plain array (`null` where missing). */
export type Column = NumberArray | Factor | readonly Value[];

export function isColumn(value: unknown): value is Column {
  return isNumberArray(value) || value instanceof Factor || Array.isArray(value);
}

export function isMissing(value: Value | undefined): value is null | undefined {
  return value == null || Number.isNaN(value);
}

export function valueAt(column: Column, index: number): Value {
  return column instanceof Factor ? column.at(index) : (column[index] ?? null);
}

/** The values at `indices`. An index of -1 gives a missing value. */
export function pickColumn(column: Column, indices: Int32Array): Column {
  if (!indices.includes(-1)) {
    if (column instanceof Factor) return column.pick(indices);
    if (isNumberArray(column)) return gather(column, indices);
  } else if (column instanceof Factor) {
    return new Factor(
      indices.map((index) => column.codes[index] ?? -1),
      column.levels,
      column,
    );
  } else if (isNumberArray(column)) {
    return Float64Array.from(indices, (index) => column[index] ?? Number.NaN);
  }
  const values = new Array<Value>(indices.length);
  for (let i = 0; i < indices.length; i++) values[i] = column[indices[i]] ?? null;
  return values;
}

function concatFactors(parts: readonly (Column | number)[]): Factor {
  const factors = parts.map((part) => {
    if (typeof part === "number") return new Factor(new Int32Array(part).fill(-1), []);
    return part instanceof Factor ? part : Factor.from<Level>(part);
  });
  const levels = [...new Set(factors.flatMap((factor) => factor.levels))];
  const codeOf = new Map(levels.map((level, code) => [level, code]));
  const codes = factors.map((factor) => factor.codes.map((code) => codeOf.get(factor.levels[code]) ?? -1));
  const ordered = factors.every((factor) => factor.ordered && factor.levels.length === levels.length);
  return new Factor(concatColumns(codes) as Int32Array, levels, { ordered });
}

/** Joins columns end to end. A number stands for that many missing values. */
export function concatColumns(parts: readonly (Column | number)[]): Column {
  const columns = parts.filter((part) => typeof part !== "number");
  if (columns.some((column) => column instanceof Factor)) return concatFactors(parts);
  if (!columns.every(isNumberArray)) {
    return parts.flatMap((part) => (typeof part === "number" ? new Array(part).fill(null) : Array.from<Value>(part)));
  }
  const uniform = parts.every((part) => isNumberArray(part) && arrayType(part) === arrayType(columns[0]));
  const lengths = parts.map((part) => (typeof part === "number" ? part : part.length));
  const type = uniform && columns.length > 0 ? arrayType(columns[0]) : Float64Array;
  const out = new type(sumOf(lengths));
  let at = 0;
  for (const [index, part] of parts.entries()) {
    if (isNumberArray(part)) out.set(part, at);
    else out.fill(Number.NaN, at, at + lengths[index]);
    at += lengths[index];
  }
  return out;
}
