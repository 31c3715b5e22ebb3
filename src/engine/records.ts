// Records that a kernel reads as `@unmanaged` classes, whose fields are 32-bit integers or arrays.
import { arrayType, type NumberArray } from "../data/arrays.ts";
import type { Scope } from "./scope.ts";
import { COPY_ALIGNMENT, copyAligned } from "./staging.ts";
import type { Span } from "./workspace.ts";

/** A record's fields, in the order of the kernel's class. */
type Fields = readonly (number | boolean | Span)[];

const toWord = (field: Fields[number]) => (typeof field === "object" ? field.address : Number(field));

export function putRecord(scope: Scope, fields: Fields): Span<Uint32Array> {
  return scope.putAs(Uint32Array, fields.map(toWord));
}

/** The most that a list holds at one time. */
interface Capacity {
  records: number;
  fieldsPerRecord: number;
  /** Of all the arrays together. */
  bytes: number;
  /** How many of the arrays come from `copy`. */
  copies?: number;
}

/** Records, and room for the arrays that they refer to. It is filled anew for each call of a kernel. */
export class RecordList {
  readonly records: Span<Uint32Array>;
  readonly #words: Uint32Array;
  readonly #arena: Span<Uint8Array>;
  readonly #bytes: Uint8Array;
  #length = 0;
  #used = 0;

  constructor(scope: Scope, { records, fieldsPerRecord, bytes, copies = 0 }: Capacity) {
    this.#arena = scope.reserve(Uint8Array, bytes + copies * (COPY_ALIGNMENT - 1));
    this.records = scope.reserve(Uint32Array, records * fieldsPerRecord);
    this.#bytes = this.#arena.view();
    this.#words = this.records.view();
  }

  get length(): number {
    return this.#length;
  }

  clear(): void {
    this.#length = 0;
    this.#used = 0;
  }

  /** Bytes for the caller to fill. */
  reserve(bytes: number): Span<Uint8Array> {
    this.#used += bytes;
    return this.#arena.slice(this.#used - bytes, this.#used);
  }

  /** Copies in the elements from `from` up to `to`. */
  copy(source: NumberArray, from: number, to: number): Span {
    const at = copyAligned(this.#bytes, this.#used, source, from, to);
    this.#used = at + (to - from) * source.BYTES_PER_ELEMENT;
    return this.#arena.slice(at, this.#used).as(arrayType(source));
  }

  add(fields: Fields): void {
    const first = this.#length++ * fields.length;
    if (first + fields.length > this.#words.length) throw new RangeError(`there is no room for record ${this.#length}`);
    for (let at = 0; at < fields.length; at++) this.#words[first + at] = toWord(fields[at]);
  }
}
