// R's values as inert data. Functions, calls and byte code are plain RObjects, of which nothing is kept.
import type { StoredValues } from "../../data/matrix.ts";
import { checkLimit, corrupt, Limit } from "./limits.ts";

/** R's NULL is `undefined`. */
export type RValue = RObject | undefined;

const NO_ATTRIBUTES: ReadonlyMap<string, RValue> = new Map();

export class RObject {
  /** The slots of an S4 object are attributes too. */
  attributes = NO_ATTRIBUTES;

  /** Follows attributes and the names of lists. */
  get(...path: string[]): RValue {
    return path.reduce<RValue>((value, name) => value?.child(name), this);
  }

  protected child(name: string): RValue {
    return this.attributes.get(name);
  }

  get classes(): string[] {
    return textOf(this.attributes.get("class")) ?? [];
  }
}

export class RSymbol extends RObject {
  readonly name: string;

  constructor(name: string) {
    super();
    this.name = name;
  }
}

/** A list, or with `tags` a pairlist or an environment. */
export class RList extends RObject {
  readonly items: RValue[] = [];
  readonly tags: string[] | undefined;

  constructor(tags?: string[]) {
    super();
    this.tags = tags;
  }

  get names(): string[] {
    return this.tags ?? textOf(this.attributes.get("names")) ?? [];
  }

  protected override child(name: string): RValue {
    return this.items[this.names.indexOf(name)] ?? super.child(name);
  }
}

/** Text is decoded when it is asked for, since a Seurat object repeats its barcodes a dozen times. */
export class RStrings extends RObject {
  readonly length: number;
  readonly #decode: () => (string | null)[];

  constructor(length: number, decode: () => (string | null)[]) {
    super();
    this.length = length;
    this.#decode = decode;
  }

  values(): (string | null)[] {
    checkLimit(this.length, Limit.length, "strings in one vector");
    return this.#decode();
  }
}

export type NumberType = "logical" | "integer" | "double";

/** NA is NaN. */
export class RNumbers extends RObject {
  readonly type: NumberType;
  readonly length: number;
  /** The values, each stretch in the narrowest type that holds it. Absent while they are only in the file. */
  chunks: StoredValues[] | undefined;
  /** Where the values are in the decompressed file. */
  position = 0;
  /** In place of stored values. */
  sequence: { start: number; step: number } | undefined;
  /** Of the `x` of a matrix that is compressed by column. They are known even if the values were passed over. */
  columnSums: Float64Array | undefined;

  constructor(type: NumberType, length: number) {
    super();
    this.type = type;
    this.length = length;
  }

  values(): Float64Array {
    checkLimit(this.length, this.sequence ? Limit.length : 2 ** 29, "numbers in one vector");
    const { sequence, chunks, length } = this;
    if (sequence) return Float64Array.from({ length }, (_, at) => sequence.start + at * sequence.step);
    if (!chunks) throw corrupt("a matrix stands where a plain vector belongs");
    const values = new Float64Array(length);
    let at = 0;
    for (const chunk of chunks) {
      values.set(chunk, at);
      at += chunk.length;
    }
    return values;
  }
}

/** Names, with "NA" where one is missing. */
export function textOf(value: RValue): string[] | undefined {
  return value instanceof RStrings ? value.values().map((text) => text ?? "NA") : undefined;
}

export function numbersOf(value: RValue): Float64Array | undefined {
  return value instanceof RNumbers ? value.values() : undefined;
}

/** The items of a list or of Bioconductor's SimpleList or DataFrame. One without a name gets its number, from 1. */
export function entriesOf(value: RValue): [string, RValue][] {
  const list = value?.attributes.get("listData") ?? value;
  if (!(list instanceof RList)) return [];
  const { names } = list;
  return list.items.map((item, at) => [names[at] || String(at + 1), item]);
}
