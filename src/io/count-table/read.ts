// Counts as a delimited table or a sheet, with genes or cells as its rows.
import { range } from "../../data/arrays.ts";
import { Dataset } from "../../data/dataset.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import { Matrix, type MatrixKind } from "../../data/matrix.ts";
import { oneOf, optional, type Rules } from "../../data/options.ts";
import { Key } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { readHead } from "../content.ts";
import type { Loaded, Reading } from "../format.ts";
import type { Surveyed } from "../matrix/blocks.ts";
import { dialectRules, type TableDialect } from "../read-table.ts";
import type { InputFile } from "../source.ts";
import { warnOfDates } from "../table/gene-dates.ts";
import { decodeText, utf16Encoding } from "../table/text.ts";
import { isZip } from "../table/workbook.ts";
import { findLayout, guessRows, type TableRows } from "./layout.ts";
import { lineBounds, tableLines } from "./lines.ts";
import { RowColumns } from "./names.ts";
import { PARSING_SHARE, readCellRows, readGeneRows } from "./values.ts";

export interface CountTableOptions extends Omit<TableDialect, "delimiter"> {
  /** What the rows of a table of counts are. Default: what the names suggest, or else genes, with a warning. */
  rows?: TableRows;
}

export const countTableRules = {
  rows: optional(oneOf("genes", "cells")),
  sheet: dialectRules.sheet,
  decimal: dialectRules.decimal,
} satisfies Rules<CountTableOptions>;

/** The layout is told from this many lines, or from fewer where they are long. */
const SAMPLE = { most: 200, least: 10, bytes: 1 << 18 };
/** Log-normalised values stay below this, and counts seldom do. */
const LARGEST_LOG = 20;
export const FRACTIONS = "has fractions, which are taken as counts. If they are TPM or the like, give raw counts.";
const TOTALS = /^(grand )?(totals?|sum):?$/i;

/** Whether a file is a workbook or text. */
export function mayBeCountTable(head: Uint8Array): boolean {
  if (isZip(head)) return /xl\/|\[Content_Types\]|docProps\/|_rels\//.test(decodeText(head.subarray(0, 4096)));
  return utf16Encoding(head) !== undefined || head.subarray(0, 4096).every((byte) => byte >= 9);
}

/** The first lines, and then all the pieces from the start. */
async function sampleLines(pieces: AsyncGenerator<Uint8Array>) {
  const lines: string[] = [];
  const taken: Uint8Array[] = [];
  let bytes = 0;
  const isEnough = () => lines.length >= (bytes < SAMPLE.bytes ? SAMPLE.most : SAMPLE.least);
  while (!isEnough()) {
    const { done, value: piece } = await pieces.next();
    if (done) break;
    taken.push(piece.slice());
    for (const [start, end] of lineBounds(piece)) {
      if (isEnough()) break;
      lines.push(decodeText(piece.subarray(start, end)).replaceAll("\n", ""));
      bytes += end - start;
    }
  }
  async function* all() {
    yield* taken.splice(0);
    yield* pieces;
  }
  return { lines, pieces: all() };
}

/** Fractions may be estimated counts, as kallisto's and RSEM's are. */
function chooseKind(name: string, { min, max, whole }: Surveyed, warn: Reading["warn"]): [MatrixKind, string] {
  if (min >= 0 && (whole || max > LARGEST_LOG)) {
    if (!whole) warn(`${name} ${FRACTIONS}`);
    return ["counts", "counts"];
  }
  const [kind, layer, seen] =
    min < 0
      ? (["other", "X", "negative values"] as const)
      : (["log", Key.normalized, "fractions that look like logs"] as const);
  warn(`${name} has no counts, but ${seen}. They are the layer "${layer}". Steps that need counts will refuse to run.`);
  return [kind, layer];
}

function checkNames(file: string, noun: "cell" | "gene", names: string[], warn: Reading["warn"]): void {
  const unnamed = names.filter((name) => name === "").length;
  if (unnamed > 0)
    warn(`${file} has ${plural(unnamed, noun)} without a name. Check the names in its first row and column.`);
  const seen = new Set<string>();
  const repeats = noun === "cell" ? names.filter((name) => name !== "" && seen.size === seen.add(name).size) : [];
  if (repeats.length === 0) return;
  warn(
    `${file} repeats ${plural(repeats.length, "cell name")}: ${listSome(repeats, 3)}. Rename them, or no table can be joined.`,
  );
}

/** The cells or genes that are left without a spreadsheet's totals, if those come last. */
function withoutTotals(file: string, names: string[], warn: Reading["warn"]): Int32Array | undefined {
  const last = names[names.length - 1];
  if (names.length < 2 || !TOTALS.test(last)) return undefined;
  warn(
    `${file} ends with ${describe(last)}, which was taken for the sum of the others and left out. Rename it to keep it.`,
  );
  return range(0, names.length - 1);
}

export async function readCountTable(file: InputFile, reading: Reading & CountTableOptions): Promise<Loaded> {
  const { scope, warn } = reading;
  const { name } = file;
  const onProgress = (fraction: number) => scope.control.progress(fraction * PARSING_SHARE);
  const text = tableLines(file, { sheet: reading.sheet, warn, onProgress });
  try {
    const { lines, pieces } = await sampleLines(text);
    const decimal = isZip(await readHead(file)) ? undefined : reading.decimal;
    const { layout, rowNames } = await findLayout(name, lines, decimal);
    const rows = reading.rows ?? guessRows(layout, rowNames);
    if (rows === undefined) {
      warn(
        `The names in ${name} do not show which are genes. Its rows (${listSome(rowNames[0].slice(0, 2))} and so on) ` +
          'were taken for genes: if they are cells, set the rows option to "cells".',
      );
    }
    const cellsAreRows = rows === "cells";
    const { columns, ...surveyed } = await (cellsAreRows ? readCellRows : readGeneRows)(scope, {
      ...layout,
      name,
      pieces,
    });
    const described = new RowColumns(name, [...layout.leading, ...layout.trailing], columns, layout.decimal);
    let cells = cellsAreRows ? described.asCells() : new Table({ barcode: layout.names });
    let genes = cellsAreRows ? new Table({ id: layout.names, symbol: layout.names }) : described.asGenes();
    warnOfDates(name, genes.strings("symbol"), true, warn);
    checkNames(name, "cell", cells.strings("barcode"), warn);
    checkNames(name, "gene", genes.strings("id"), warn);

    const [kind, layer] = chooseKind(name, surveyed, warn);
    let main = new Matrix(surveyed.storage, { kind });
    const [keptCells, keptGenes] = [cells.strings("barcode"), genes.strings("id")].map((names) =>
      withoutTotals(name, names, warn),
    );
    if (keptCells) [cells, main] = [cells.pick(keptCells), main.selectCells(keptCells)];
    if (keptGenes) [genes, main] = [genes.pick(keptGenes), main.selectGenes(keptGenes)];
    const data = new Dataset({
      cells,
      genes,
      ...(kind === "counts" ? { counts: main } : { layers: { [layer]: main } }),
    });
    return {
      format: "table",
      data,
      main,
      counts: kind === "counts" ? `the table, with ${rows ?? "genes"} as rows` : null,
    };
  } finally {
    await text.return(undefined);
  }
}
