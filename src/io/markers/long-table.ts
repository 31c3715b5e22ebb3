// A table under a header, with a column of types and one or more of genes.
import { listSome } from "../../data/format.ts";
import { Table } from "../../data/table.ts";
import { ColumnTypes } from "../table/column-types.ts";
import { isMissingText, ROW_NAME } from "../table/fields.ts";
import type { Grid } from "../table/grid.ts";
import { type TextTable, withHeader } from "../table/header.ts";
import { isNumber } from "../table/numbers.ts";
import { findGeneColumn, findTypeColumn, MAX_TITLE_ROWS, SPEAKS_OF_GENES } from "./columns.ts";
import { GENE_LIKE, geneLikeness, splitGenes } from "./gene-fields.ts";

/** The last is ScType's name for them. */
const NEGATIVE = /neg|\bdown|absent|exclu|\blow\b|\bnot?\b|[ (][-−]\)?$|^geneSymbolmore2$/i;

export interface LongTable {
  table: Table;
  /** The columns' names. */
  type: string;
  gene: string;
  /** Columns of genes that are not used. */
  negative: string[];
}

export function typed(table: TextTable, labels: (string | undefined)[]): Table {
  const types = new ColumnTypes(table, undefined);
  return new Table(
    [...table.columns.keys()].map(
      (name) => [name, labels.includes(name) ? types.text(name) : types.guess(name)] as const,
    ),
    table.places.length,
  );
}

export const withoutNumber = (name: string) => name.replace(/[ _.#-]*\d+$/, "");

/** With "Marker 1" come "Marker 2" and so on, and with any the nameless columns that follow it. */
function geneColumns({ columns }: TextTable, others: string[], mayGuess: boolean): string[] {
  const holdsGenes = (name: string) => geneLikeness(columns.get(name) ?? []) >= GENE_LIKE;
  const usable = others.filter((name) => !NEGATIVE.test(name));
  const first =
    findGeneColumn(usable) ??
    usable.find((name) => SPEAKS_OF_GENES.test(name) && holdsGenes(name)) ??
    (mayGuess ? usable.find((name) => geneLikeness(columns.get(name) ?? []) > 0.5) : undefined);
  if (first === undefined) return [];
  const after = others.slice(others.indexOf(first) + 1);
  const end = after.findIndex(
    (name) => NEGATIVE.test(name) || !["", withoutNumber(first)].includes(withoutNumber(name)) || !holdsGenes(name),
  );
  return [first, ...after.slice(0, end < 0 ? undefined : end)];
}

/** Under an unknown name: the one other column of words, if they repeat or each has several genes. */
function guessTypeColumn({ columns }: TextTable, genes: string[], fields: string[]): string | undefined {
  const worded = [...columns].filter(
    ([name, own]) =>
      !genes.includes(name) &&
      !SPEAKS_OF_GENES.test(name) &&
      own.some((field) => !isMissingText(field) && !isNumber(field)) &&
      (new Set(own).size < own.length || fields.some((field) => splitGenes(field).length > 1)),
  );
  const isGuessable = worded.length === 1 && geneLikeness(worded[0][1]) < geneLikeness(fields);
  return isGuessable ? worded[0][0] : undefined;
}

/** Below a merged or once-written name the fields are empty. To the right of the genes, they mean that a gene has no type. */
function filledDown(types: string[]): string[] {
  const filled = [...types];
  for (let row = 1; row < filled.length; row++) filled[row] ||= filled[row - 1];
  return filled;
}

function underHeader(grid: Grid, at: number): LongTable | undefined {
  const text = withHeader(grid, at);
  const columns = new Map(text.columns);
  const names = [...columns.keys()];
  const named = findTypeColumn(names);
  const others = names.filter((name) => name !== named && name !== ROW_NAME);
  const genes = geneColumns(text, others, named !== undefined);
  if (genes.length === 0) return undefined;
  const [gene, ...more] = genes;
  const fields = text.places.map((_, row) => genes.flatMap((name) => columns.get(name)?.[row] || []).join());
  const type = named ?? guessTypeColumn(text, genes, fields);
  if (type === undefined) return undefined;

  columns.set(gene, fields);
  for (const name of more) columns.delete(name);
  if (names.indexOf(type) < names.indexOf(gene)) columns.set(type, filledDown(columns.get(type) ?? []));
  const negative = others.filter((name) => NEGATIVE.test(name) && geneLikeness(columns.get(name) ?? []) >= GENE_LIKE);
  return { table: typed({ ...text, columns }, [type, gene]), type, gene, negative };
}

/** A row that names both columns is the header. Failing that, one of several fields that names either. */
export function longTable(grid: Grid): LongTable | undefined {
  const top = grid.rows.slice(0, MAX_TITLE_ROWS);
  const namesBoth = top.findIndex((row) => findTypeColumn(row) && findGeneColumn(row));
  if (namesBoth >= 0) return underHeader(grid, namesBoth);
  const at = top.findIndex((row) => row.filter(Boolean).length > 1);
  const namesOne = at >= 0 && (findTypeColumn(top[at]) ?? top[at].find((field) => SPEAKS_OF_GENES.test(field)));
  return namesOne ? underHeader(grid, at) : undefined;
}

export const unusedNegatives = (name: string, { negative }: LongTable) =>
  `${name} has negative markers in ${listSome(negative)}. They are not used, since a marker counts where it is raised.`;
