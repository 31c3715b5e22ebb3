// The one serialisation, for every back end and for checkpoints.
//
// A value is a stream of tokens, cut into JSON arrays. A string, finite number, boolean or null is its own token.
// Anything else is a token [tag, detail], followed by its contents. The bytes of a typed array are parts of their
// own, after the JSON part that has its tag. No part is large, so a value has no size limit.
//
// The stream opens with ["value", FORMAT]. If the value holds matrices, a stream that opens with ["matrices", FORMAT]
// comes first and lists them.
import { Dataset } from "../../data/dataset.ts";
import type { DatasetInput } from "../../data/dataset-parts.ts";
import { Embedding } from "../../data/embedding.ts";
import { Factor } from "../../data/factor.ts";
import { Graph, type GraphParts } from "../../data/graph.ts";
import { Table } from "../../data/table.ts";

/** A serialised value. To a back end it is only bytes, whose division into parts must be kept. */
export type Packet = readonly Uint8Array[];

/** Raised when an older release could not read what is written. Every earlier format stays readable. */
export const FORMAT = 1;
export const PART_BYTES = 2 ** 26;

export type Token = string | number | boolean | null | [tag: string, detail?: string | number];

export const ARRAY_TYPES = {
  Int8Array,
  Int16Array,
  Int32Array,
  Uint8Array,
  Uint8ClampedArray,
  Uint16Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
};

/** A class whose instances are written as a list of fields. */
interface Shape<Value = never> {
  type: abstract new (...args: never[]) => unknown;
  split(value: Value): unknown[];
  join(fields: never): unknown;
}

function shape<Value, const Fields extends unknown[]>(
  type: abstract new (...args: never[]) => Value,
  split: (value: Value) => Fields,
  join: (fields: Fields) => Value,
): Shape {
  return { type, split, join };
}

/** Parts that are empty are left out, so that a part added in a later release changes no fingerprint. */
function filledParts(data: Dataset): DatasetInput {
  const isEmpty = (part: unknown) => !part || (Object.getPrototypeOf(part) === null && Object.keys(part).length === 0);
  return Object.fromEntries(Object.entries(data).filter(([, part]) => !isEmpty(part)));
}

const graphParts = ({ offsets, targets, weights, kind }: Graph): GraphParts => ({ offsets, targets, weights, kind });

export const SHAPES: Readonly<Record<string, Shape>> = {
  Date: shape<Date, [number]>(
    Date,
    (date) => [date.getTime()],
    ([time]) => new Date(time),
  ),
  RegExp: shape<RegExp, [string, string]>(
    RegExp,
    ({ source, flags }) => [source, flags],
    ([source, flags]) => new RegExp(source, flags),
  ),
  URL: shape<URL, [string]>(
    URL,
    ({ href }) => [href],
    ([href]) => new URL(href),
  ),
  Dataset: shape(
    Dataset,
    (data) => [filledParts(data)],
    ([parts]) => new Dataset(parts),
  ),
  Table: shape<Table, [Table["columns"], number]>(
    Table,
    ({ columns, length }) => [columns, length],
    ([columns, length]) => new Table(columns, length),
  ),
  Factor: shape<Factor, [Int32Array, Factor["levels"], boolean]>(
    Factor,
    ({ codes, levels, ordered }) => [codes, levels, ordered],
    ([codes, levels, ordered]) => new Factor(codes, levels, { ordered }),
  ),
  Graph: shape(
    Graph,
    (graph) => [graphParts(graph)],
    ([parts]) => new Graph(parts),
  ),
  Embedding: shape(
    Embedding,
    ({ values, dims, model }) => [values, dims, model],
    ([values, dims, model]) => new Embedding(values, dims, model),
  ),
};
