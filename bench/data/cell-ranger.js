// Writes an .h5 as Cell Ranger 3 does.
import { copyFileSync, renameSync } from "node:fs";
import { fileURLToPath } from "node:url";
import h5wasm from "h5wasm/node";

/**
 * h5wasm cannot create a dataset with two filters, but it can append to one. This file holds the empty `data` (int32),
 * `indices` and `indptr` (int64), each made with h5py as
 * `create_dataset("matrix/" + name, (0,), type, maxshape=(None,), chunks=(80000,), shuffle=True, compression=4)`.
 */
const TEMPLATE = fileURLToPath(new URL("empty-matrix.h5", import.meta.url));

function toInt64(numbers) {
  const words = new Uint32Array(2 * numbers.length);
  for (let i = 0; i < numbers.length; i++) {
    words[2 * i] = numbers[i];
    words[2 * i + 1] = numbers[i] / 2 ** 32;
  }
  return new BigInt64Array(words.buffer);
}

function append(dataset, values) {
  const [length] = dataset.shape;
  dataset.resize([length + values.length]);
  dataset.write_slice([[length, length + values.length]], values);
}

function writeStrings(group, name, data) {
  const width = data.reduce((most, text) => Math.max(most, Buffer.byteLength(text)), 1);
  group.create_dataset({ name, data, dtype: `S${width}` });
}

const barcode = (cell) => `${[...cell.toString(4).padStart(16, "0")].map((digit) => "ACGT"[digit]).join("")}-1`;

/** `blocks` yields `{ ends, genes, values }`, where `ends` is each cell's last entry + 1. One is in memory at a time. */
export async function writeCellRanger(path, genes, blocks) {
  await h5wasm.ready;
  const partial = `${path}.partial`;
  copyFileSync(TEMPLATE, partial);
  const file = new h5wasm.File(partial, "a");
  const matrix = file.get("matrix");
  const indptr = [0];
  for (const block of blocks) {
    const before = indptr.at(-1);
    for (const end of block.ends) indptr.push(before + end);
    append(file.get("matrix/data"), Int32Array.from(block.values));
    append(file.get("matrix/indices"), toInt64(block.genes));
  }
  const nCells = indptr.length - 1;
  append(matrix.get("indptr"), toInt64(indptr));
  matrix.create_dataset({ name: "shape", data: Int32Array.of(genes.length, nCells) });
  writeStrings(
    matrix,
    "barcodes",
    Array.from({ length: nCells }, (_, cell) => barcode(cell)),
  );

  const features = matrix.create_group("features");
  writeStrings(features, "id", genes.strings("id"));
  writeStrings(features, "name", genes.strings("symbol"));
  writeStrings(features, "feature_type", new Array(genes.length).fill("Gene Expression"));
  writeStrings(features, "genome", new Array(genes.length).fill("benchmark"));
  writeStrings(features, "_all_tag_keys", ["genome"]);
  file.create_attribute("filetype", "matrix");
  file.create_attribute("version", 2, [], "<q");
  file.close();
  renameSync(partial, path);
}
