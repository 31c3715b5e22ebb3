import { gather } from "./arrays.ts";
import { CytosolError } from "./errors.ts";

/** A label: the name of a cluster, a sample or any other group. */
export type Level = string | number | boolean;

function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** Orders text with its digits read as numbers, so that "2" comes before "10". It is the same in every locale. */
export function compareNatural(a: Level, b: Level): number {
  if (typeof a !== "string" && typeof b !== "string") return Number(a > b) - Number(a < b);
  const [left, right] = [a, b].map((value) => String(value).split(/(\d+)/));
  for (let i = 0; i < left.length && i < right.length; i++) {
    const order = i % 2 === 1 ? Number(left[i]) - Number(right[i]) : compareText(left[i], right[i]);
    if (order) return order;
  }
  return left.length - right.length || compareText(String(a), String(b));
}

/** A column of labels: each value is a code into `levels`, or -1 where it is missing. */
export class Factor<Label extends Level = Level> implements Iterable<Label | null> {
  /** Each value's index in `levels`, or -1. */
  readonly codes: Int32Array;
  /** The distinct labels. */
  readonly levels: readonly Label[];
  /** Whether the levels' order has a meaning. */
  readonly ordered: boolean;

  constructor(codes: Int32Array, levels: readonly Label[], { ordered = false } = {}) {
    const bad = codes.findIndex((code) => code < -1 || code >= levels.length);
    if (bad >= 0) {
      throw new CytosolError(
        "BAD_DATA",
        `A factor with ${levels.length} levels has the code ${codes[bad]} at index ${bad}.`,
      );
    }
    this.codes = codes;
    this.levels = levels;
    this.ordered = ordered;
  }

  /** Levels are the distinct values in natural order. `null`, `undefined` and NaN are missing. */
  static from<Label extends Level>(values: Iterable<Label | null | undefined>): Factor<Label> {
    const all = Array.from(values);
    const levels = [...new Set(all)].filter((value): value is Label => value != null && !Number.isNaN(value));
    levels.sort(compareNatural);
    const codeOf = new Map<unknown, number>(levels.map((level, code) => [level, code]));
    return new Factor(
      Int32Array.from(all, (value) => codeOf.get(value) ?? -1),
      levels,
    );
  }

  /** The number of values. */
  get length(): number {
    return this.codes.length;
  }

  /** One value's label, or `null` where it is missing. */
  at(index: number): Label | null {
    return this.levels[this.codes.at(index) ?? -1] ?? null;
  }

  *[Symbol.iterator](): Iterator<Label | null> {
    for (const code of this.codes) yield this.levels[code] ?? null;
  }

  /** How many values each level has. */
  sizes(): Int32Array {
    const sizes = new Int32Array(this.levels.length);
    for (const code of this.codes) if (code >= 0) sizes[code]++;
    return sizes;
  }

  /** The values at `indices`. Levels stay as they are. */
  pick(indices: ArrayLike<number>): Factor<Label> {
    return new Factor(gather(this.codes, indices), this.levels, this);
  }

  /** Drops the levels that no value has. */
  withoutEmptyLevels(): Factor<Label> {
    const sizes = this.sizes();
    const levels: Label[] = [];
    const recoded = this.levels.map((level, code) => (sizes[code] > 0 ? levels.push(level) - 1 : -1));
    return new Factor(
      this.codes.map((code) => recoded[code] ?? -1),
      levels,
      this,
    );
  }
}
