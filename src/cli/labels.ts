import { existsSync } from "node:fs";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor } from "../data/factor.ts";
import { describe, formatCount, listSome } from "../data/format.ts";
import { suggest } from "../data/suggest.ts";
import { readTable } from "../io/read-table.ts";
import type { Session } from "./session.ts";

const MISSING = new Set(["", "NA", "<NA>", "N/A", "#N/A", "NaN", "nan"]);

/** Cell Ranger's "-1", which Seurat can strip and R can turn into ".1". */
const withoutSuffix = (barcode: string) => barcode.replace(/(?<=[ACGT]{6})[-.]1$/, "");

/** The cell that each row names, or -1. Barcodes are in the first column that has any: R and pandas put row numbers first. */
function matchBarcodes(barcodes: string[], columns: string[][]) {
  for (const key of [(barcode: string) => barcode, withoutSuffix]) {
    const cellOf = new Map(barcodes.map((barcode, cell) => [key(barcode), cell]));
    for (const [index, column] of columns.slice(0, 2).entries()) {
      const cells = column.map((barcode) => cellOf.get(key(barcode)) ?? -1);
      if (cells.some((cell) => cell >= 0)) return { cells, index };
    }
  }
  return undefined;
}

async function readLabels(barcodes: string[], path: string, session: Session): Promise<Factor> {
  const table = await readTable(path, { header: false });
  const columns = table.names.map((name) => table.strings(name));
  const fail = (problem: string) =>
    new CytosolError("BAD_FILE", `${path} ${problem}. It must have barcodes and then labels in its first two columns.`);
  const match = matchBarcodes(barcodes, columns);
  if (!match)
    throw fail(`names none of the cells: it has ${listSome(columns[0], 3)}, and the data ${listSome(barcodes, 2)}`);
  if (new Set(barcodes).size < barcodes.length)
    throw new CytosolError("AMBIGUOUS", `Barcodes repeat in the data, so ${path} cannot label it. Name a column.`);
  const given = columns[match.index + 1];
  if (!given) throw fail("has no column after the barcodes");

  const labels = new Array<string | null>(barcodes.length).fill(null);
  for (const [row, cell] of match.cells.entries()) {
    if (cell < 0 || MISSING.has(given[row])) continue;
    if (labels[cell] !== null && labels[cell] !== given[row]) {
      throw new CytosolError(
        "BAD_FILE",
        `${path} labels ${describe(barcodes[cell])} both ${describe(labels[cell])} and ${describe(given[row])}. Keep one.`,
      );
    }
    labels[cell] = given[row];
  }
  // Whatever comes before the first match is taken for a title or a header.
  const first = match.cells.findIndex((cell) => cell >= 0);
  const strangers = columns[match.index].filter((_, row) => row > first && match.cells[row] < 0);
  if (strangers.length > 0) {
    session.warn(
      `Ignored ${formatCount(strangers.length)} of the rows in ${path}, which name no cell of the data: ${listSome(strangers, 3)}.`,
    );
  }
  return Factor.from(labels);
}

/** What --labels names: a column of the cells, or else a file. A cell without a label is missing. */
export async function findLabels(data: Dataset, fileOrColumn: string, session: Session): Promise<Factor> {
  const { cells } = data;
  if (cells.has(fileOrColumn)) return cells.factor(fileOrColumn);
  if (!existsSync(fileOrColumn)) {
    throw new CytosolError(
      "NOT_FOUND",
      `--labels ${describe(fileOrColumn)} is neither a file nor a column of the cells. ${suggest(fileOrColumn, cells.names)}`,
    );
  }
  return readLabels(cells.strings("barcode"), fileOrColumn, session);
}
