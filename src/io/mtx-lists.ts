// The lists of barcodes and features that lie beside a Matrix Market file.
import { CytosolError } from "../data/errors.ts";
import { formatCount, plural } from "../data/format.ts";
import { readLines } from "./content.ts";
import type { Reading } from "./format.ts";
import { type MatrixMarketHeader, readMatrixMarket } from "./matrix-market.ts";
import { badFile } from "./problems.ts";
import { baseName, type Input, type InputFile } from "./source.ts";
import { BARCODE_NAMES, findName, GENE_ID_NAMES, isKeyName, SYMBOL_NAMES } from "./table/fields.ts";
import { warnOfDates } from "./table/gene-dates.ts";
import { readGrid } from "./table/grid.ts";

export interface Lists {
  matrix: InputFile;
  barcodes: InputFile;
  features: InputFile;
  isKallisto: boolean;
}

/** What R and pandas call a column that has no name. */
const DEFAULT_NAME = /^(x|V\d|\d?)$/;

/** They share the matrix's prefix, as in GEO's GSM1_barcodes.tsv.gz or kallisto's spliced.barcodes.txt, or have none. */
export async function findLists(matrix: InputFile, input: Input): Promise<Lists> {
  const files = await input.near(matrix, ".");
  const stem = baseName(matrix).replace(/(\.mtx)?(\.gz)?$/i, "");
  const prefix = stem.replace(/((sparse|counts?)[._-]?)?matrix$|counts$/i, "");
  const named = (names: string[]) =>
    names.flatMap((name) => {
      const spellings = [name, `${name}.gz`].map((own) => own.toLowerCase());
      return files.filter((file) => spellings.includes(baseName(file).toLowerCase()));
    })[0];

  // kb-python's cells_x_genes.total.mtx and its like share the lists of cells_x_genes.
  for (const own of [stem, stem.replace(/\.[^.]*$/, "")]) {
    const [barcodes, features] = ["barcodes", "genes"].map((kind) => named([`${own}.${kind}.txt`]));
    if (barcodes && features && !/matrix$/i.test(stem)) return { matrix, barcodes, features, isKallisto: true };
  }
  const companion = (...kinds: string[]) => {
    const starts = [stem.replace(/matrix$/i, ""), prefix, `${stem}_`, `${stem}.`, ""];
    const ends = ["tsv", "txt", "csv"].flatMap((extension) => kinds.map((kind) => `${kind}.${extension}`));
    const found = named(starts.flatMap((start) => ends.map((end) => start + end)));
    if (found) return found;
    const wanted = kinds.map((kind) => (prefix === stem ? `${stem}.${kind}.txt` : `${prefix}${kind}.tsv`)).join(" or ");
    throw new CytosolError(
      "FILE_NOT_FOUND",
      `${matrix.name} has no ${wanted} beside it, gzipped or not. Give the matrix, barcodes and features files together.`,
    );
  };
  return { matrix, barcodes: companion("barcodes"), features: companion("features", "genes"), isKallisto: false };
}

interface List {
  rows: string[][];
  /** A name for each field, if there is a header. */
  header?: string[];
}

/** Without a title, a header, and the row numbers that R and pandas write under a header. */
function withoutHeading(all: string[][], width: number): List {
  const isTitle = (row: string[]) => (width > 1 ? row.filter(Boolean).length === 1 : /\s/.test(row[0]));
  const isHeader = (row: string[]) => row.some(isKeyName) || row.every((field) => DEFAULT_NAME.test(field));
  const top = all.findIndex((row) => !isTitle(row) || isHeader(row));
  const start = top < 0 ? 0 : top + Number(isHeader(all[top]));
  const rows = all.slice(start);
  if (start === 0 || rows.length === 0) return { rows };
  const first = Number(rows[0][0]);
  const isNumbered = width > 1 && first <= 1 && rows.every(([own], at) => own === String(first + at));
  const skip = Number(isNumbered);
  const above = all[start - 1];
  const header = isHeader(above) ? (above.length < width ? ["", ...above] : above).slice(skip) : undefined;
  return { rows: rows.map((row) => row.slice(skip)), header };
}

/** A list that some program has saved again. The matrix's `sizes` say whether it can have a heading. */
async function readSaved(file: InputFile, sizes: number[], warn: Reading["warn"]): Promise<List> {
  const { rows, width } = await readGrid(file, { warn });
  const body = withoutHeading(rows, width);
  return sizes.includes(rows.length) && !sizes.includes(body.rows.length) ? { rows } : body;
}

function placeOf(header: string[], names: string[]): number {
  const name = findName(header, ...names);
  return name === undefined ? -1 : header.indexOf(name);
}

/** Puts the fields in Cell Ranger's order: id, symbol, type. */
function inUsualOrder({ rows, header = [] }: List): string[][] {
  const place = (names: string[]) => placeOf(header, names);
  const [id, symbol] = [place(GENE_ID_NAMES), place(SYMBOL_NAMES)];
  const ofGenes = rows.map((row) => row.findIndex((field) => /^gene\s+expression$/i.test(field))).find((at) => at >= 0);
  const type = ofGenes ?? (Math.max(id, symbol) >= 0 ? place(["featureType", "featureTypes"]) : 2);
  const unnamed = [0, 1, 2].filter(
    (at) => ![id, symbol, type].includes(at) && (Math.max(id, symbol) < 0 || header[at] === ""),
  );
  const order = [...[id, symbol].map((at) => (at >= 0 ? at : (unnamed.shift() ?? Math.max(id, symbol)))), type];
  return rows.map((row) => order.map((at) => row[at] ?? ""));
}

// A list as the instrument's software wrote it is split directly, since it can have millions of lines.
async function readBarcodes(file: InputFile, sizes: number[], warn: Reading["warn"]): Promise<string[]> {
  const lines = await readLines(file);
  const isPlain = lines.every((line) => /^[\w.:-]+$/.test(line)) && !isKeyName(lines[0] ?? "");
  if (lines.length === 0 || (isPlain && sizes.includes(lines.length))) return lines;
  const { rows, header = [] } = await readSaved(file, sizes, warn);
  const column = Math.max(0, placeOf(header, BARCODE_NAMES));
  return rows.map((row) => row[column] ?? "");
}

async function readFeatures(file: InputFile, sizes: number[], warn: Reading["warn"]): Promise<string[][]> {
  const lines = await readLines(file);
  const isPlain = lines.every((line) => /^[\w.:-]+(\t[\w.:/()-]+(\t\w[\w ]*\w)?)?$/.test(line));
  if (lines.length > 0 && !(isPlain && sizes.includes(lines.length)))
    return inUsualOrder(await readSaved(file, sizes, warn));
  return lines.map((line) => line.split("\t"));
}

/** `rows` has the fields of each feature. */
export async function readListedMatrix(lists: Lists, { scope, warn }: Reading) {
  let barcodes: string[] = [];
  let rows: string[][] = [];
  const cellsAreRows = async ({ nRows, nColumns }: MatrixMarketHeader) => {
    barcodes = await readBarcodes(lists.barcodes, [nRows, nColumns], warn);
    rows = await readFeatures(lists.features, [nRows, nColumns], warn);
    const [nCells, nGenes] = lists.isKallisto ? [nRows, nColumns] : [nColumns, nRows];
    if (nCells === barcodes.length && nGenes === rows.length) return lists.isKallisto;
    if (nGenes === barcodes.length && nCells === rows.length) return !lists.isKallisto;
    const [list, noun, listed, stated] =
      nGenes === rows.length
        ? ([lists.barcodes, "barcode", barcodes.length, nCells] as const)
        : ([lists.features, "feature", rows.length, nGenes] as const);
    throw badFile(
      list.name,
      `lists ${plural(listed, noun)}, but ${baseName(lists.matrix)} has ${formatCount(stated)}: the dimensions do not match. ` +
        "Check that the files are whole, and come from the same run.",
    );
  };
  const matrix = await readMatrixMarket(scope, lists.matrix, cellsAreRows);
  const symbols = rows.map(([id, symbol]) => symbol || id);
  warnOfDates(lists.features.name, symbols, true, warn);
  return { matrix, barcodes, rows };
}
