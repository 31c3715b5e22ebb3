// kallisto|bustools: cells are the rows, genes have ids only, and spliced and unspliced counts are separate matrices.
import { Dataset } from "../data/dataset.ts";
import { withoutVersion } from "../data/ensembl.ts";
import { formatCount, listSome, plural } from "../data/format.ts";
import { Matrix, Storage } from "../data/matrix.ts";
import { readLines } from "./content.ts";
import type { Loaded, Reading } from "./format.ts";
import { findLists, type Lists, readListedMatrix } from "./mtx-lists.ts";
import { badFile } from "./problems.ts";
import { baseName, type InputFile } from "./source.ts";
import { openTable, readGrid } from "./table/grid.ts";

const T2G_NAME = /^(.*[._-])?(t2g|tr2g|transcripts?_to_genes?)\.(txt|tsv|csv)(\.gz)?$/i;

/** The table has a transcript, its gene, and that gene's symbol in each row. */
async function symbolsFromTable(file: InputFile, ids: string[], { warn }: Reading): Promise<string[]> {
  const { name, rows } = await readGrid(file, { warn });
  if (rows.every((row) => row.length < 3)) {
    warn(
      `${name} has no third column, so genes have their ids as symbols. Give a table of transcript, gene and symbol.`,
    );
    return ids;
  }
  const symbolOf = new Map(rows.map(([, gene = "", symbol]) => [withoutVersion(gene), symbol]));
  const missing = ids.filter((id) => !symbolOf.has(withoutVersion(id)));
  if (missing.length > 0) {
    warn(
      `${name} lacks ${formatCount(missing.length)} of the ${plural(ids.length, "gene")} (${listSome(missing, 3)}), ` +
        "which have their ids as symbols. Give the table that the index was built with.",
    );
  }
  return ids.map((id) => symbolOf.get(withoutVersion(id)) || id);
}

async function readSymbols({ matrix, features }: Lists, ids: string[], reading: Reading): Promise<string[]> {
  const { input, transcriptToGene } = reading;
  if (transcriptToGene !== undefined) {
    return symbolsFromTable((await openTable(transcriptToGene, reading.scope.control)).file, ids, reading);
  }
  const beside = await input.near(matrix, ".");
  const stem = baseName(features).replace(/\.txt(\.gz)?$/i, "");
  const list = beside.find((file) => baseName(file).replace(/\.gz$/i, "") === `${stem}.names.txt`);
  const symbols = list && (await readLines(list)).map((line) => line.trim());
  if (symbols?.length === ids.length) return symbols;
  if (list)
    reading.warn(
      `${list.name} is not used, since it does not have one name for each of the ${plural(ids.length, "gene")}.`,
    );
  const table = [...beside, ...(await input.near(matrix, ".."))].find((file) => T2G_NAME.test(baseName(file)));
  return table ? symbolsFromTable(table, ids, reading) : ids;
}

/** The unspliced counts of these cells. bustools lists a barcode only in the matrices where it has reads. */
async function readUnspliced(file: InputFile, barcodes: string[], ids: string[], reading: Reading): Promise<Matrix> {
  const own = await readListedMatrix(await findLists(file, reading.input), reading);
  if (own.rows.length !== ids.length || own.rows.some(([id], gene) => id !== ids[gene])) {
    throw badFile(file.name, "has other genes than the spliced matrix. Check that both come from the same run.");
  }
  const cellOf = new Map(own.barcodes.map((barcode, cell) => [barcode, cell]));
  const picks = barcodes.map((barcode) => cellOf.get(barcode) ?? own.barcodes.length);
  const extra = own.barcodes.length - picks.filter((cell) => cell < own.barcodes.length).length;
  if (extra > 0) {
    reading.warn(
      `Left out: ${plural(extra, "barcode")} with unspliced counts only. Read ${file.name} itself to get them.`,
    );
  }
  const empty = { nCells: 1, offsets: new Uint32Array(2), genes: new Uint16Array(0), values: new Uint8Array(0) };
  return new Matrix(new Storage([...own.matrix.storage.blocks, empty], ids.length), { kind: "counts" }).selectCells(
    picks,
  );
}

export async function readKallisto(lists: Lists, reading: Reading): Promise<Loaded> {
  const { scope, input } = reading;
  const name = baseName(lists.matrix);
  const partnerName = name.replace(/(?<!un)spliced(?=\.mtx)/, "unspliced");
  const partner = (await input.near(lists.matrix, ".")).find(
    (file) => partnerName !== name && baseName(file) === partnerName,
  );
  const share = partner ? 0.5 : 1;
  const { matrix, barcodes, rows } = await scope.control.part(0, share, () => readListedMatrix(lists, reading));
  const id = rows.map(([first]) => first);
  const unspliced =
    partner && (await scope.control.part(share, 1, () => readUnspliced(partner, barcodes, id, reading)));
  const data = new Dataset({
    counts: matrix,
    layers: unspliced ? { spliced: matrix, unspliced } : {},
    cells: { barcode: barcodes },
    genes: { id, symbol: await readSymbols(lists, id, reading) },
  });
  return { format: "mtx", data, main: matrix, counts: name };
}
