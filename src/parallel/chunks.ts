import { isNumberArray, type NumberArray, range } from "../data/arrays.ts";
import { concatColumns } from "../data/column.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor } from "../data/factor.ts";
import { describe, plural } from "../data/format.ts";
import { callback, integer, optional, resolveOptions } from "../data/options.ts";
import { Table } from "../data/table.ts";
import type { ParallelFunction } from "./functions.ts";
import { settle } from "./map.ts";
import { type ParallelOptions, parallelRules } from "./options.ts";
import { type Outcome, throwIfFailed, valuesOf } from "./outcomes.ts";

/** Fixed, so that a result that depends on the cuts is still the same for any number of workers. */
const DEFAULT_CHUNKS = 64;

/** What `parallelChunks` can cut into chunks. */
export type Vector = readonly unknown[] | NumberArray | Factor | Table<object>;

export interface ChunkOptions<Result, Shared = undefined, Combined = Result> extends ParallelOptions<Result, Shared> {
  /** Elements in a chunk. Default: a 64th of the vector. */
  chunkSize?: number;
  /** Makes one result from the chunks' results. Default: each has an element for each of its chunk's, and they are joined. */
  combine?: (results: Result[]) => Combined;
}

const rules = {
  ...parallelRules,
  chunkSize: optional(integer({ min: 1 })),
  combine: optional(callback<(results: unknown[]) => unknown>()),
};

function isVector(value: unknown): value is Vector {
  return Array.isArray(value) || isNumberArray(value) || value instanceof Factor || value instanceof Table;
}

function slice(vector: Vector, from: number, to: number): Vector {
  if (vector instanceof Table || vector instanceof Factor) return vector.pick(range(from, to));
  return isNumberArray(vector) ? vector.subarray(from, to) : vector.slice(from, to);
}

function join(parts: Vector[]): Vector {
  if (parts.every((part) => part instanceof Table)) return Table.concat(parts);
  if (parts.every((part) => isNumberArray(part) || part instanceof Factor)) return concatColumns(parts);
  return parts.flatMap((part) => Array.from<unknown>(part));
}

function checkLength(outcome: Outcome, { length }: Vector): Outcome {
  if (outcome.status !== "done" || (isVector(outcome.value) && outcome.value.length === length)) return outcome;
  const got = isVector(outcome.value) ? plural(outcome.value.length, "element") : describe(outcome.value);
  const message = `The function gave ${got} for a chunk of ${plural(length, "element")}. Return one for each, or pass the option combine.`;
  return { status: "failed", error: new CytosolError("BAD_DATA", message) };
}

/** Runs a vectorised function on consecutive chunks of an array, typed array, Factor or Table, and joins the results. */
export async function parallelChunks<Chunk extends Vector, Result, Shared = undefined, Combined = Result>(
  vector: Chunk,
  fn: ParallelFunction<Chunk, Result, Shared>,
  options: ChunkOptions<Result, Shared, Combined> = {},
): Promise<Combined> {
  const { chunkSize, combine, ...settings } = resolveOptions("parallelChunks", options, rules);
  if (!isVector(vector)) {
    throw new CytosolError(
      "BAD_OPTION",
      `parallelChunks takes an array, a typed array, a Factor or a Table, but got ${describe(vector)}.`,
    );
  }
  // An empty vector is one chunk, so that the function decides the result's type.
  const length = Math.max(1, vector.length);
  const stride = chunkSize ?? Math.ceil(length / DEFAULT_CHUNKS);
  const items = Array.from({ length: Math.ceil(length / stride) }, (_, chunk) =>
    slice(vector, chunk * stride, Math.min(vector.length, (chunk + 1) * stride)),
  );
  const label = (chunk: number) => `the chunk from ${chunk * stride}`;
  const finished = await settle({ fn, items, stride, label }, settings);
  const results = finished.results.map((outcome, chunk) => (combine ? outcome : checkLength(outcome, items[chunk])));
  throwIfFailed("parallelChunks", { results }, label);
  const values = valuesOf(results);
  return (combine ? combine(values) : join(values as Vector[])) as Combined;
}

/** A vectorised function made parallel. Options given to the new function override these. */
export function parallelize<Chunk extends Vector, Result, Shared = undefined, Combined = Result>(
  fn: ParallelFunction<Chunk, Result, Shared>,
  options: ChunkOptions<Result, Shared, Combined> = {},
): (vector: Chunk, overrides?: ChunkOptions<Result, Shared, Combined>) => Promise<Combined> {
  resolveOptions("parallelize", options, rules);
  return (vector, overrides) => parallelChunks(vector, fn, { ...options, ...overrides });
}
