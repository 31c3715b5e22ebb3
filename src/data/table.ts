import { checkIndices, indicesWhere, isNumberArray, range } from "./arrays.ts";
import { type Column, concatColumns, isColumn, isMissing, pickColumn, type Value, valueAt } from "./column.ts";
import { CytosolError } from "./errors.ts";
import { compareNatural, Factor, type Level } from "./factor.ts";
import { describe, plural } from "./format.ts";
import { checkOptions, flag, oneOf, text } from "./options.ts";
import { notFound } from "./suggest.ts";
import { csvPieces, tableHtml, tableText } from "./table-text.ts";

/** A row of a Table, by its columns' names. */
export type Row = Record<string, Value>;

/** Columns by name. Give entries or a Map to keep the order of names that look like integers. */
export type Columns = Readonly<Record<string, Column>> | Iterable<readonly [string, Column]>;

export interface JoinOptions {
  /** The key column, which both tables have. */
  on: string;
  /** "left" (default) keeps rows without a match, with missing values; "inner" drops them. */
  how?: "left" | "inner";
}

function entriesOf(columns: Columns): Iterable<readonly [string, Column]> {
  return Symbol.iterator in columns ? columns : Object.entries(columns);
}

/** Named columns of one length, which iterate as rows. No method changes a table. */
export class Table<Fields extends object = Row> implements Iterable<Fields> {
  /** The number of rows. */
  readonly length: number;
  /** The columns by name, in order. */
  readonly columns: ReadonlyMap<string, Column>;

  /** `length` is needed only for a table without columns. */
  constructor(columns: Columns, length?: number) {
    this.columns = new Map(entriesOf(columns));
    this.length = length ?? this.columns.values().next().value?.length ?? 0;
    for (const [name, column] of this.columns) {
      if (!isColumn(column)) {
        throw new CytosolError(
          "BAD_DATA",
          `The column ${describe(name)} must be an array, a typed array or a Factor, but is ${describe(column)}.`,
        );
      }
      if (column.length !== this.length) {
        throw new CytosolError(
          "BAD_DATA",
          `The column ${describe(name)} has ${plural(column.length, "value")}, but the table has ${plural(this.length, "row")}.`,
        );
      }
    }
  }

  /** A table from an object for each row. */
  static fromRows<Fields extends object>(rows: Iterable<Fields>): Table<Fields> {
    const all = Array.from(rows) as Row[];
    const names = new Set(all.flatMap(Object.keys));
    const columnOf = (name: string): Column => {
      const values = all.map((row) => (Object.hasOwn(row, name) ? (row[name] ?? null) : null));
      return values.every((value) => typeof value === "number") ? Float64Array.from(values) : values;
    };
    return new Table(
      [...names].map((name) => [name, columnOf(name)] as const),
      all.length,
    );
  }

  /** The tables' rows one after another. A column that a table lacks is missing in its rows. */
  static concat<Fields extends object>(tables: readonly Table<Fields>[]): Table<Fields> {
    const names = [...new Set(tables.flatMap((table) => table.names))];
    return new Table(
      names.map(
        (name) => [name, concatColumns(tables.map((table) => table.columns.get(name) ?? table.length))] as const,
      ),
      tables.reduce((total, table) => total + table.length, 0),
    );
  }

  /** The columns' names, in order. */
  get names(): string[] {
    return [...this.columns.keys()];
  }

  /** Whether there is such a column. */
  has(name: string): boolean {
    return this.columns.has(name);
  }

  /** A column as it is stored. Do not write to it: other tables may share it. */
  column(name: string): Column {
    const column = this.columns.get(name);
    if (!column) throw notFound("column", name, this.names);
    return column;
  }

  /** A column as numbers, with NaN where missing and 1 for true. Text is refused. */
  numbers(name: string): Float64Array {
    const column = this.column(name);
    if (isNumberArray(column)) return column instanceof Float64Array ? column : new Float64Array(column);
    return Float64Array.from(column, (value) => {
      if (typeof value !== "string") return Number(value ?? Number.NaN);
      throw new CytosolError("BAD_DATA", `The column ${describe(name)} must hold numbers, but has ${describe(value)}.`);
    });
  }

  /** A column as text, with "" where missing. */
  strings(name: string): string[] {
    return Array.from<Value, string>(this.column(name), (value) => (isMissing(value) ? "" : String(value)));
  }

  /** A column as labels. */
  factor(name: string): Factor {
    const column = this.column(name);
    return column instanceof Factor ? column : Factor.from<Level>(column);
  }

  /** One row, as an object. */
  row(index: number): Fields {
    return this.#fill({}, checkIndices([index], this.length, "row")[0]);
  }

  *[Symbol.iterator](): Iterator<Fields> {
    for (let index = 0; index < this.length; index++) yield this.#fill({}, index);
  }

  /** Adds columns, or replaces those of the same name. */
  with<Next extends object = Fields & Row>(columns: Columns): Table<Next> {
    return new Table([...this.columns, ...entriesOf(columns)], this.length);
  }

  /** Leaves out these columns. */
  without(...names: string[]): Table {
    return this.select(...this.names.filter((name) => !names.includes(name)));
  }

  /** These columns, in this order. */
  select(...names: string[]): Table {
    return new Table(
      names.map((name) => [name, this.column(name)] as const),
      this.length,
    );
  }

  /** The rows at `indices`, in that order. */
  pick(indices: ArrayLike<number>): Table<Fields> {
    const checked = checkIndices(indices, this.length, "row");
    return new Table(
      [...this.columns].map(([name, column]) => [name, pickColumn(column, checked)] as const),
      checked.length,
    );
  }

  /** The first rows: ten, unless `count` is given. */
  head(count = 10): Table<Fields> {
    return this.pick(range(0, Math.min(count, this.length)));
  }

  /** The indices of the rows that pass. Reading a column that is not there throws, so a typo cannot empty a table. */
  where(test: (row: Fields, index: number) => unknown): Int32Array {
    const guard = new Proxy(
      {},
      {
        get: (target, name, receiver) => {
          if (typeof name === "symbol" || name in target || name === "toJSON")
            return Reflect.get(target, name, receiver);
          throw notFound("column", name, this.names);
        },
      },
    );
    // Assigning to a name that only the proxy could have is slow, so rows inherit a blank of each column.
    const blank = Object.create(guard, Object.fromEntries(this.names.map((name) => [name, { writable: true }])));
    return indicesWhere(this.length, (index) => test(this.#fill(Object.create(blank), index), index));
  }

  /** The rows that pass. */
  filter(test: (row: Fields, index: number) => unknown): Table<Fields> {
    return this.pick(this.where(test));
  }

  /** Stable. Text sorts naturally, factors by level, and missing values last. */
  sort(by: string | readonly string[], options: { descending?: boolean } = {}): Table<Fields> {
    const sign = checkOptions("sort", options, { descending: flag().or(false) }).descending ? -1 : 1;
    const keys = [by].flat().map((name) => {
      const column = this.column(name);
      return isNumberArray(column)
        ? column
        : Float64Array.from(this.factor(name).codes, (code) => (code < 0 ? Number.NaN : code));
    });
    const compare = (a: number, b: number) => {
      for (const key of keys) {
        const order =
          Number(Number.isNaN(key[a])) - Number(Number.isNaN(key[b])) || sign * compareNatural(key[a], key[b]);
        if (order) return order;
      }
      return a - b;
    };
    return this.pick(range(0, this.length).sort(compare));
  }

  /** Adds the other table's columns, matching rows by key. The other table's keys must not repeat. */
  join<Other extends object>(other: Table<Other>, options: JoinOptions): Table<Fields & Other> {
    const { on, how } = checkOptions("join", options, { on: text(), how: oneOf("left", "inner").or("left") });
    const added = [...other.columns].filter(([name]) => name !== on);
    const clash = added.find(([name]) => this.has(name));
    if (clash)
      throw new CytosolError("BAD_DATA", `Both tables have a column ${describe(clash[0])}. Drop one with without().`);
    const rowOf = new Map<string, number>();
    for (const [index, key] of other.strings(on).entries()) {
      if (rowOf.has(key))
        throw new CytosolError(
          "BAD_DATA",
          `Cannot join on ${describe(on)}: ${describe(key)} repeats in the second table.`,
        );
      if (key !== "") rowOf.set(key, index);
    }
    const matches = Int32Array.from(this.strings(on), (key) => rowOf.get(key) ?? -1);
    const kept = indicesWhere(this.length, (index) => how === "left" || matches[index] >= 0);
    const theirs = kept.map((index) => matches[index]);
    return this.pick(kept).with(added.map(([name, column]) => [name, pickColumn(column, theirs)] as const));
  }

  /** Missing values are empty. Text that a spreadsheet would run as a formula gets a leading apostrophe. */
  toCsv(): string {
    return [...csvPieces(this.columns, this.length)].join("");
  }

  /** The rows, which is what `JSON.stringify` writes. */
  toJSON(): Fields[] {
    return [...this];
  }

  toString(): string {
    return tableText(this.columns, this.length);
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  [Symbol.for("Jupyter.display")](): Record<string, string> {
    return { "text/plain": this.toString(), "text/html": tableHtml(this.columns, this.length) };
  }

  #fill(row: Row, index: number): Fields {
    for (const [name, column] of this.columns) {
      const value = valueAt(column, index);
      if (name !== "__proto__") row[name] = value;
      else Object.defineProperty(row, name, { value, enumerable: true, writable: true, configurable: true });
    }
    return row as Fields;
  }
}
