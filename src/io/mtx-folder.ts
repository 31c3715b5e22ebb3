// Cell Ranger's matrix folders: matrix.mtx, barcodes.tsv, and features.tsv (or before version 3, genes.tsv).
import { CytosolError } from "../data/errors.ts";
import { formatCount, plural } from "../data/format.ts";
import { Table } from "../data/table.ts";
import { readLines } from "./content.ts";
import { splitFeatures } from "./features.ts";
import type { Loaded, Reading } from "./format.ts";
import { type MatrixMarketHeader, readMatrixMarket } from "./matrix-market.ts";
import { badFile, noSuchGenome } from "./problems.ts";
import { baseName, type InputFile } from "./source.ts";

/** The file beside `matrix` with the same prefix, as in GEO's GSM1_barcodes.tsv.gz, and one of these names. */
function companion(files: InputFile[], matrix: InputFile, ...names: string[]): InputFile {
  const prefix = baseName(matrix).replace(/(matrix)?(\.mtx)?(\.gz)?$/i, "");
  const pathOf = (name: string) => [...matrix.route.slice(0, -1), name].join("/").toLowerCase();
  for (const path of names.flatMap((name) => [pathOf(prefix + name), pathOf(name)])) {
    const found = files.find((file) => [path, `${path}.gz`].includes(file.route.join("/").toLowerCase()));
    if (found) return found;
  }
  const wanted = names.map((name) => prefix + name).join(" or ");
  throw new CytosolError(
    "FILE_NOT_FOUND",
    `${matrix.name} has no ${wanted} beside it, gzipped or not. Give the matrix, barcodes and features files together.`,
  );
}

/** Fields are separated by tabs, or by one of `otherwise` that every line has. R quotes them. */
async function readRows(file: InputFile, otherwise: string[]): Promise<string[][]> {
  const lines = await readLines(file);
  const delimiter = ["\t", ...otherwise].find((mark) => lines.every((line) => line.includes(mark))) ?? "\t";
  const papa = lines.some((line) => line.includes('"')) ? (await import("papaparse")).default : undefined;
  const split = (line: string) => papa?.parse<string[]>(line, { delimiter }).data[0] ?? line.split(delimiter);
  return lines.map((line) => split(line).map((field) => field.trim()));
}

export async function readMtxFolder(file: InputFile, reading: Reading): Promise<Loaded> {
  const { genome } = reading;
  if (genome !== undefined && file.name.split(/[\\/]/).at(-2) !== genome) throw noSuchGenome(file.name, genome);
  const files = await reading.input.list();
  const barcodeFile = companion(files, file, "barcodes.tsv");
  const featureFile = companion(files, file, "features.tsv", "genes.tsv");
  const barcodes = (await readRows(barcodeFile, [])).map(([barcode]) => barcode);
  const rows = await readRows(featureFile, [";", ","]);

  const cellsAreRows = ({ nRows, nColumns }: MatrixMarketHeader) => {
    if (nRows === rows.length && nColumns === barcodes.length) return false;
    if (nRows === barcodes.length && nColumns === rows.length) return true;
    const [list, noun, listed, stated] =
      nRows === rows.length
        ? ([barcodeFile, "barcode", barcodes.length, nColumns] as const)
        : ([featureFile, "feature", rows.length, nRows] as const);
    throw badFile(
      list.name,
      `lists ${plural(listed, noun)}, but ${baseName(file)} has ${formatCount(stated)}: the dimensions do not match. ` +
        "Check that the files are whole, have no header line, and come from the same run.",
    );
  };
  const matrix = await readMatrixMarket(reading.scope, file, cellsAreRows);
  const features = new Table({ id: rows.map(([id]) => id), symbol: rows.map(([id, symbol]) => symbol || id) });
  const types = rows.map((fields) => fields[2] ?? "");
  return { format: "mtx", ...splitFeatures({ matrix, barcodes, features, types }, reading) };
}
