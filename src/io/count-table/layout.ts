// What the first lines of a count table say about it.
import { describe, formatCount, listSome } from "../../data/format.ts";
import { badFile, unsupported } from "../problems.ts";
import { splitText } from "../table/delimited.ts";
import { isKeyName, isMissingNumber, simpleName } from "../table/fields.ts";
import { toGrid } from "../table/grid.ts";
import { findHeader, headerFields } from "../table/header.ts";
import { type Decimal, isNumber, surveyNumbers, toNumber, usualDecimal } from "../table/numbers.ts";

export type TableRows = "genes" | "cells";

export interface Layout {
  delimiter: string;
  decimal: Decimal;
  /** The lines down to the header's own. */
  headerLines: number;
  /** The names of the columns that come before the numbers, and after them. */
  leading: string[];
  trailing: string[];
  /** The names above the numbers. */
  names: string[];
}

const MAX_ANNOTATIONS = 24;
/** Columns of numbers that describe a gene or a cell: featureCounts', RSEM's, Seurat's, positions. */
const ANNOTATION =
  /^(chr(om(osome)?)?|(gene)?(start|end|length)|effectivelength|strand|entrez(gene)?(id)?|ncount(rna)?|nfeature(rna)?|cluster|[xy])$/;
const BARCODE = /[ACGT]{8}|^X?[\d.]+x[\d.]+$|^s_\d+um_|^[a-p]{8}-\d$|^(cell|spot|bead|barcode)[ _.-]?\d/i;
const ENSEMBL_ID = /^ENS[A-Z]*[GT]\d{6}/;
/** Families that any list of genes has, and the usual names of hashtags and antibodies. */
const KNOWN_GENE =
  /^(ACTB$|GAPDH$|MALAT1$|MT[-.](CO|ND)\d|RP[LS]\d+$|(SLC|ZNF|ZFP|TMEM|CD)\d|gene[ _.-]?\d|HTO|hashtag)/i;

function share(names: readonly string[], pattern: RegExp): number {
  return names.filter((name) => pattern.test(name)).length / Math.max(1, names.length);
}

export const areEnsemblIds = (names: readonly string[]) => share(names, ENSEMBL_ID) > 0.5;

/** Above zero if the names look like cells', and below if like genes'. */
export function cellLikeness(names: readonly string[]): number {
  const known = share(names, KNOWN_GENE);
  const genes = areEnsemblIds(names) || known > 0.5 ? 2 : Number(known > 0.005);
  return 2 * Number(share(names, BARCODE) > 0.5) - genes;
}

/** By the names on either side, or else by the heading of the rows' names. `undefined` if nothing tells. */
export function guessRows(
  { names, leading, trailing }: Layout,
  leadingColumns: readonly string[][],
): TableRows | undefined {
  const down = leadingColumns.slice(0, 2).map(cellLikeness);
  const balance = (down.find((likeness) => likeness !== 0) ?? 0) - cellLikeness(names);
  if (balance !== 0) return balance > 0 ? "cells" : "genes";
  const headings = leading.length > 0 ? leading : trailing;
  if (headings.some((name) => /gene|symbol|feature|target|ensembl|probe|tag/i.test(name))) return "genes";
  return headings.some((name) => /barcode|cell|spot|bead/i.test(name)) ? "cells" : undefined;
}

/** Where the columns of numbers start and end. The first column holds the names, unless a later one is headed so. */
function findNumbers(header: string[], body: string[][]): [first: number, end: number] {
  const holdsText = (column: number) => {
    const fields = body.map((row) => row[column] ?? "").filter((field) => !isMissingNumber(field));
    return fields.filter((field) => !isNumber(field)).length > fields.length / 2;
  };
  const isAnnotation = (column: number) => {
    const name = header[column];
    return name === "" || isKeyName(name) || ANNOTATION.test(simpleName(name)) || holdsText(column);
  };
  let end = header.length;
  for (let column = end - 1; column >= Math.max(1, header.length - MAX_ANNOTATIONS); column--) {
    if (holdsText(column) && !isAnnotation(column - 1)) end = column;
  }
  let first = isAnnotation(0) || !header.slice(end).some(isKeyName) ? 1 : 0;
  while (first < Math.min(end, MAX_ANNOTATIONS) && isAnnotation(first)) first++;
  return [first, end];
}

/** Ids may be numbers, but counts repeat or are zero. */
function lacksNames(heading: string, fields: string[]): boolean {
  if (heading === "" || isKeyName(heading) || !fields.every(isNumber)) return false;
  return BARCODE.test(heading) || KNOWN_GENE.test(heading) || new Set(fields).size < fields.length;
}

/** Where every mark could stand between thousands, and other values are whole, they are counts. */
function chooseDecimal(fields: string[], delimiter: string): Decimal {
  const { decimals, marked } = surveyNumbers(fields.filter(isNumber));
  if (decimals.length === 1) return decimals[0];
  if (decimals.length === 0 || marked < 0) return usualDecimal(delimiter);
  const hasCommas = fields.some((field) => field.includes(","));
  const hasWholeNumbers = fields.some((field) => /^[1-9]\d*$/.test(field));
  if (hasCommas) return hasWholeNumbers ? "." : ",";
  return hasWholeNumbers && delimiter === ";" ? "," : ".";
}

/** `rowNames` are the leading columns of these lines. */
export async function findLayout(name: string, lines: string[], given?: Decimal) {
  const { rows, delimiter } = await splitText(name, lines.join("\n"));
  const grid = toGrid({ name, delimiter }, rows);
  const noTable = (problem: string) =>
    unsupported(
      name,
      `is in no format that cytosol reads. It is text, but ${problem}. ` +
        "A table of counts has names in its first row and its first column, and numbers elsewhere.",
    );
  if (grid.rows.length < 2 || grid.width < 2) throw noTable("has fewer than two rows or columns");
  const at = findHeader(grid);
  const body = grid.rows.slice(at + 1);
  // A damaged row further down should get its own message, so the first rows say whether R wrote the header.
  const fields = headerFields({ ...grid, rows: grid.rows.slice(0, at + 3) }, at);
  const header = fields.slice(0, fields.findLastIndex(Boolean) + 1);
  const [first, end] = findNumbers(header, body);
  const [leading, names, trailing] = [header.slice(0, first), header.slice(first, end), header.slice(end)];
  if (names.length === 0 || body.length === 0) throw noTable(`has no counts below ${listSome(header, 4)}`);
  const columnOf = (column: number) => body.map((row) => row[column] ?? "");
  if (first === 1 && !names.every(isNumber) && lacksNames(header[0], columnOf(0))) {
    throw badFile(
      name,
      `has counts in its first column, ${describe(header[0])}. Add a column of the rows' names before it.`,
    );
  }

  const numbers = names.every(isNumber) ? names.map((own) => toNumber(own, ".")) : [];
  const isUnnamed = header[0] !== "" && ![...leading, ...trailing].some(isKeyName);
  if (numbers.length > 0 && (new Set(numbers).size < numbers.length || isUnnamed)) {
    throw badFile(
      name,
      `has no header: row ${formatCount(grid.places[at])} starts with ${listSome(header.slice(0, 4))}. ` +
        `Add a row of names above it, starting with ${describe("gene")} or ${describe("barcode")}.`,
    );
  }
  const marked = body.flatMap((row) => row.slice(first, end).filter((field) => field !== "0"));
  const decimal = given ?? chooseDecimal(marked, delimiter);
  const layout: Layout = { delimiter, decimal, headerLines: grid.places[at], leading, trailing, names };
  const rowNames = first > 0 ? leading.keys() : [end];
  return { layout, rowNames: Array.from(rowNames, columnOf) };
}
