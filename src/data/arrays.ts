import { CytosolError } from "./errors.ts";
import { describe, formatCount } from "./format.ts";

/** Floats of 32 or 64 bits. */
export type FloatArray = Float32Array | Float64Array;
/** Any typed array of numbers. */
export type NumberArray = FloatArray | Int8Array | Int16Array | Int32Array | Uint8Array | Uint16Array | Uint32Array;

export interface ArrayType<Elements extends NumberArray = NumberArray> {
  new (length: number): Elements;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): Elements;
  readonly BYTES_PER_ELEMENT: number;
}

export function isNumberArray(value: unknown): value is NumberArray {
  return (
    ArrayBuffer.isView(value) &&
    !(value instanceof DataView || value instanceof BigInt64Array || value instanceof BigUint64Array)
  );
}

export function arrayType<Elements extends NumberArray>(values: Elements): ArrayType<Elements> {
  // Node's Buffer is a Uint8Array whose own constructor is deprecated.
  return (values instanceof Uint8Array ? Uint8Array : values.constructor) as unknown as ArrayType<Elements>;
}

/** The integers from `from` up to `to`. */
export function range(from: number, to: number): Int32Array {
  const values = new Int32Array(Math.max(0, to - from));
  for (let i = 0; i < values.length; i++) values[i] = from + i;
  return values;
}

/** "cell0", "cell1" and so on. */
export function numbered(prefix: string, length: number): string[] {
  return Array.from({ length }, (_, index) => `${prefix}${index}`);
}

/** Added up in order. */
export function sumOf(values: ArrayLike<number>): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at];
  return total;
}

/** NaN for no values. */
export function meanOf(values: ArrayLike<number>): number {
  return sumOf(values) / values.length;
}

/** The largest measure, or 0. */
export function largest<Item>(items: readonly Item[], measure: (item: Item) => number): number {
  return items.reduce((most, item) => Math.max(most, measure(item)), 0);
}

/** The indices below `length` that pass a test. */
export function indicesWhere(length: number, test: (index: number) => unknown): Int32Array {
  const indices = new Int32Array(length);
  let count = 0;
  for (let index = 0; index < length; index++) if (test(index)) indices[count++] = index;
  return indices.slice(0, count);
}

/** The items of each code from 0 to `count` - 1, in the order given. */
export function membersOf(codes: Int32Array, count: number, items = range(0, codes.length)): Int32Array[] {
  const sizes = new Int32Array(count);
  for (let at = 0; at < items.length; at++) sizes[codes[items[at]]]++;
  const members = Array.from(sizes, (size) => new Int32Array(size));
  sizes.fill(0);
  for (let at = 0; at < items.length; at++) {
    const code = codes[items[at]];
    members[code][sizes[code]++] = items[at];
  }
  return members;
}

/** The items at `indices`, where an item is `width` consecutive values. */
export function gather<Elements extends NumberArray>(
  values: Elements,
  indices: ArrayLike<number>,
  width = 1,
): Elements {
  const out = new (arrayType(values))(indices.length * width);
  for (let i = 0, at = 0; i < indices.length; i++) {
    for (let from = indices[i] * width, to = from + width; from < to; from++) out[at++] = values[from];
  }
  return out;
}

/** Copies indices, refusing any that is not an integer from 0 to `length` - 1. */
export function checkIndices(indices: ArrayLike<number>, length: number, noun: string): Int32Array {
  for (let i = 0; i < indices.length; i++) {
    const index = indices[i];
    if (!Number.isInteger(index) || index < 0 || index >= length) {
      const allowed = length > 0 ? `Indices run from 0 to ${formatCount(length - 1)}.` : `There are no ${noun}s.`;
      throw new CytosolError("NOT_FOUND", `There is no ${noun} at index ${describe(index)}. ${allowed}`);
    }
  }
  return Int32Array.from(indices);
}

/** A frozen record without a prototype, so that any text can be a key. */
export function record<Value>(entries: Iterable<readonly [string, Value]>): Readonly<Record<string, Value>> {
  const out: Record<string, Value> = Object.create(null);
  for (const [key, value] of entries) out[key] = value;
  return Object.freeze(out);
}

export function mapRecord<From, To>(
  source: Readonly<Record<string, From>>,
  change: (value: From, key: string) => To,
): Readonly<Record<string, To>> {
  return record(Object.entries(source).map(([key, value]) => [key, change(value, key)]));
}
