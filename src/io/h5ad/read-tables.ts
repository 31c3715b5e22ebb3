// obs and var as the tables of cells and genes.
import type { Column } from "../../data/column.ts";
import { type Cell, cellTable, type Gene, geneTable } from "../../data/dataset-parts.ts";
import { Table } from "../../data/table.ts";
import type { Hdf5Node } from "../hdf5/node.ts";
import { freeName } from "./notes.ts";
import { readFrame } from "./read-elements.ts";

const ID_COLUMNS = ["id", "gene_ids", "gene_id", "ensembl_id", "feature_id"];
const SYMBOL_COLUMNS = ["symbol", "gene_symbols", "gene_symbol", "feature_name", "gene_name"];
const ENSEMBL_ID = /^ENS[A-Z]*G\d/;

/** Puts key columns first. A column of the same name is renamed, unless it says the same. */
export function withKeys(table: Table, keys: [string, string[]][]): Table {
  const columns = new Map<string, Column>(keys);
  for (const [name, column] of table.columns) {
    const key = keys.find(([own]) => own === name)?.[1];
    if (key && table.strings(name).every((text, row) => text === key[row])) continue;
    columns.set(key ? freeName(name, (other) => columns.has(other) || table.has(other)) : name, column);
  }
  return new Table(columns, table.length);
}

export function readCells(node: Hdf5Node): Table<Cell> {
  const { table, index } = readFrame(node);
  return cellTable(index ? withKeys(table, [["barcode", index]]) : table, table.length);
}

/** The index holds the symbols, or else the ids. The other of the two is looked for among the columns. */
export function readGenes(node: Hdf5Node): Table<Gene> {
  const { table, index } = readFrame(node);
  if (!index) return geneTable(table, table.length);
  const firstOf = (names: string[]) => {
    const name = names.find((name) => table.has(name));
    return name === undefined ? index : table.strings(name).map((text, gene) => text || index[gene]);
  };
  const indexHasIds = index.filter((name) => ENSEMBL_ID.test(name)).length > index.length / 2;
  const id = indexHasIds ? index : firstOf(ID_COLUMNS);
  const symbol = firstOf(indexHasIds ? SYMBOL_COLUMNS : ["symbol"]);
  const keys: [string, string[]][] = [
    ["id", id],
    ["symbol", symbol],
  ];
  const isKept = keys.some(([, names]) => names.every((name, gene) => name === index[gene]));
  return geneTable(withKeys(table, isKept ? keys : [...keys, ["index", index]]));
}
