// What the columns of marker tables are called, and the list that is made of two of them.
import { sumOf } from "../../data/arrays.ts";
import { indexBy } from "../../data/lookup.ts";
import type { MarkerList } from "../../data/marker-list.ts";
import { Table } from "../../data/table.ts";
import { findName, GENE_ID_NAMES, ROW_NAME, SYMBOL_NAMES } from "../table/fields.ts";
import { geneLikeness, splitGenes } from "./gene-fields.ts";

export const MAX_TITLE_ROWS = 30;
export const SPEAKS_OF_GENES = /(?<![a-z])(gene|marker|symbol)s?(?![a-z])/i;
export const GROUP_NAMES = ["cluster", "group", "ident"];
const TYPE_NAMES = [
  ...["cellName", "cellType", "cellTypes", "label", "category", "annotation", "type", "population"],
  ...GROUP_NAMES,
  ...["subset", "subtype", "lineage", "identity", "geneSet", "set", "signature", "term", "cell", "name"],
];
/** These may as well describe a gene. */
const VAGUE_NAMES = ["category", "annotation", "type", "term", "name"];
const GENE_NAMES = [
  ...SYMBOL_NAMES,
  ...["officialGeneSymbol", "marker", "markers", "markerGene", "markerGenes", "geneSymbolmore1", "features", "names"],
  ...GENE_ID_NAMES,
];

export const findTypeColumn = (names: readonly string[]) => findName(names, ...TYPE_NAMES);
export const findGeneColumn = (names: readonly string[]) => findName(names, ...GENE_NAMES);

export const isSureTypeName = (name: string) => findName([name], ...TYPE_NAMES) && !findName([name], ...VAGUE_NAMES);

/** The named column of genes, or else the one with the most distinct names that look like genes. */
export function guessGeneColumn(table: Table<object>): string | undefined {
  const named = findGeneColumn(table.names);
  if (named !== undefined) return named;
  const counted = table.names
    .filter((name) => Array.isArray(table.column(name)))
    .map((name) => ({ name, count: sumOf([...new Set(table.strings(name))].map((field) => geneLikeness([field]))) }));
  return counted.filter(({ count }) => count > 0).sort((a, b) => b.count - a.count)[0]?.name;
}

/**
 * A row for each type and gene, type by type, with the table's other columns. One field may list several genes.
 * `types` has each row's type, and rows without a type, or with neither a gene nor an id, are left out.
 */
export function buildList(table: Table<object>, types: string[], geneColumn: string, used: string[] = []): MarkerList {
  const idColumn = findName(table.names, "geneId", "ensemblId", "ensemblGeneId", "ensembl");
  const ids = idColumn === undefined ? [] : table.strings(idColumn);
  const fields = table.strings(geneColumn).map((field, row) => field || (ids[row] ?? ""));
  const entries = [...indexBy(types)].flatMap(([cellType, rows]) => {
    const firstRows = new Map<string, number>();
    for (const row of cellType === "" ? [] : rows)
      for (const gene of splitGenes(fields[row])) if (gene && !firstRows.has(gene)) firstRows.set(gene, row);
    return [...firstRows].map(([gene, row]) => ({ cellType, gene, row }));
  });
  const leftOut = [geneColumn, "cellType", "gene", ROW_NAME, ...used];
  const others = table.pick(entries.map(({ row }) => row)).columns;
  return new Table([
    ["cellType", entries.map(({ cellType }) => cellType)],
    ["gene", entries.map(({ gene }) => gene)],
    ...[...others]
      .filter(([name]) => !leftOut.includes(name))
      .map(([name, column]) => [name === idColumn ? "geneId" : name, column] as const),
  ]);
}
