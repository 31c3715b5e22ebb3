// The cells and genes that a count table's columns of text describe.
import type { Column } from "../../data/column.ts";
import { Table } from "../../data/table.ts";
import { freeName } from "../h5ad/notes.ts";
import { ColumnTypes } from "../table/column-types.ts";
import { BARCODE_NAMES, findName, GENE_ID_NAMES, isRowNumbers, ROW_NAME, SYMBOL_NAMES } from "../table/fields.ts";
import type { Decimal } from "../table/numbers.ts";
import { areEnsemblIds } from "./layout.ts";

export class RowColumns {
  readonly #columns = new Map<string, string[]>();
  readonly #types: ColumnTypes;

  constructor(file: string, names: readonly string[], columns: string[][], decimal: Decimal) {
    for (const [at, fields] of columns.entries()) {
      const isSpare = names[at] === "" && at + 1 < columns.length && (isRowNumbers(fields) || !fields.some(Boolean));
      if (!isSpare)
        this.#columns.set(
          freeName(names[at] || ROW_NAME, (name) => this.#columns.has(name)),
          fields,
        );
    }
    this.#types = new ColumnTypes({ name: file, columns: this.#columns, places: [] }, decimal);
  }

  asCells(): Table {
    const names = [...this.#columns.keys()];
    const key = findName(names, ...BARCODE_NAMES) ?? names[0];
    return this.#table([["barcode", this.#fields(key)]], [key]);
  }

  /** Ids and symbols are known by their headings or their looks. Where a symbol is missing, the id stands in. */
  asGenes(): Table {
    const names = [...this.#columns.keys()];
    const named = findName(names, ...SYMBOL_NAMES, "name");
    const id = findName(names, ...GENE_ID_NAMES) ?? names.find((name) => areEnsemblIds(this.#fields(name))) ?? names[0];
    const others = names.filter((name) => name !== id);
    const looksLikeSymbols = (fields: string[]) =>
      new Set(fields).size > 0.8 * fields.length &&
      fields.every((field) => field === "" || /^[^;]*[A-Za-z][^;]*$/.test(field));
    const symbol =
      findName(others, ...SYMBOL_NAMES, "name") ??
      (areEnsemblIds(this.#fields(id)) ? others.find((name) => looksLikeSymbols(this.#fields(name))) : named) ??
      id;
    const ids = this.#fields(id);
    const symbols = this.#fields(symbol).map((text, gene) => (text === "" || text === "NA" ? ids[gene] : text));
    return this.#table(Object.entries({ id: ids, symbol: symbols }), [id, symbol]);
  }

  #fields(name: string): string[] {
    return this.#columns.get(name) ?? [];
  }

  #table(keys: [string, Column][], used: string[]): Table {
    const columns = new Map(keys);
    for (const name of this.#columns.keys()) {
      if (!used.includes(name))
        columns.set(
          freeName(name, (other) => columns.has(other)),
          this.#types.guess(name),
        );
    }
    return new Table(columns);
  }
}
