// A Matrix Market file with its lists of cells and features, as Cell Ranger and CITE-seq-Count write them.

import { range } from "../data/arrays.ts";
import { Table } from "../data/table.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { type FeatureMatrix, splitFeatures } from "./features.ts";
import type { Loaded, Reading } from "./format.ts";
import { readKallisto } from "./kallisto.ts";
import { findLists, readListedMatrix } from "./mtx-lists.ts";
import { noSuchGenome } from "./problems.ts";
import type { InputFile } from "./source.ts";

/** CITE-seq-Count lists tags alone, and last the reads that matched none. Those become a column of the cells. */
async function splitTags({ matrix, barcodes, features }: FeatureMatrix, reading: Reading): Promise<Loaded> {
  const { scope } = reading;
  const tags = range(0, features.length - 1);
  const totals = scope.f64(matrix.nCells);
  await scope.control.part(1, 1, () =>
    forEachCellBlock(scope, matrix.selectGenes([tags.length]), "cellTotals", { totals }),
  );
  const types = Array.from(tags, () => "Antibody Capture");
  const stored = { matrix: matrix.selectGenes(tags), barcodes, features: features.pick(tags), types };
  const { data, counts } = splitFeatures(stored, reading);
  return { format: "mtx", data: data.withCellColumns({ unmapped: scope.take(totals) }), main: matrix, counts };
}

export async function readMtxFolder(file: InputFile, reading: Reading): Promise<Loaded> {
  const { genome } = reading;
  if (genome !== undefined && file.name.split(/[\\/]/).at(-2) !== genome) throw noSuchGenome(file.name, genome);
  const lists = await findLists(file, reading.input);
  if (lists.isKallisto) return readKallisto(lists, reading);
  const { matrix, barcodes, rows } = await readListedMatrix(lists, reading);
  const features = new Table({ id: rows.map(([id]) => id), symbol: rows.map(([id, symbol]) => symbol || id) });
  if (rows.length > 1 && rows[rows.length - 1].filter(Boolean).join() === "unmapped") {
    return splitTags({ matrix, barcodes, features }, reading);
  }
  const types = rows.map((fields) => fields[2] ?? "");
  return { format: "mtx", ...splitFeatures({ matrix, barcodes, features, types }, reading) };
}
