// The files of small made-up runs, by name.
import { gzipSync } from "node:zlib";
import { encode } from "fast-png";
import { parquetWriteBuffer } from "hyparquet-writer";

const lines = (length, make) => Array.from({ length }, (_, index) => `${make(index)}\n`).join("");

export function mtxFiles(
  nCells,
  nGenes,
  entries,
  { kind = "integer general", stated = entries.length, prefix = "" } = {},
) {
  const head = `%%MatrixMarket matrix coordinate ${kind}\n%\n${nGenes} ${nCells} ${stated}\n`;
  return {
    [`${prefix}matrix.mtx`]: `${head}${entries.join("\n")}\n`,
    [`${prefix}barcodes.tsv`]: lines(nCells, (cell) => `cell${cell}-1`),
    [`${prefix}features.tsv`]: lines(nGenes, (gene) => `id${gene}\tsymbol${gene}\tGene Expression`),
  };
}

export const changed = (files, change) => Object.fromEntries(Object.entries(files).map(change));
export const gzipped = (files) => changed(files, ([name, text]) => [`${name}.gz`, gzipSync(text, { level: 1 })]);
export const asFiles = (files) => Object.entries(files).map(([name, content]) => new File([content], name));
export const entriesOf = (cells) =>
  cells.flatMap((counts, cell) => counts.flatMap((count, gene) => (count ? [`${gene + 1} ${cell + 1} ${count}`] : [])));
export const tiny = (prefix, value = 1) => mtxFiles(1, 1, [`1 1 ${value}`], { prefix });

export const within = (folder, files) => changed(files, ([name, content]) => [`${folder}/${name}`, content]);

export const POSITION_NAMES = "barcode,in_tissue,array_row,array_col,pxl_row_in_fullres,pxl_col_in_fullres".split(",");

/** Spots in the reverse of the matrix's order, wider than high, after one that is not in the matrix. */
export const spotRows = (nCells) => [
  ["elsewhere-1", 0, 9, 9, 1, 1],
  ...Array.from({ length: nCells }, (_, cell) => [
    `cell${cell}-1`,
    1,
    cell,
    2 * cell + 1,
    10.5 + cell,
    1000 * cell - 5,
  ]).reverse(),
];

export const toCsv = (rows) => rows.map((row) => `${row.join(",")}\n`).join("");

export function toParquet(rows, { whole = "INT32", ...options } = {}) {
  const types = ["STRING", whole, whole, whole, "DOUBLE", "DOUBLE"];
  const columnData = POSITION_NAMES.map((name, at) => ({
    name,
    type: types[at],
    data: rows.map((row) => (types[at] === "INT64" ? BigInt(row[at]) : row[at])),
  }));
  return new Uint8Array(parquetWriteBuffer({ columnData, ...options }));
}

export function toPng(width, height, channels = 3) {
  return encode({
    width,
    height,
    channels,
    data: Uint8Array.from({ length: width * height * channels }, (_, at) => at),
  });
}

/** Space Ranger's outs, with three spots. */
export function visiumFiles(changes = {}) {
  const files = {
    ...mtxFiles(3, 2, ["1 1 4", "2 3 1"], { prefix: "filtered_feature_bc_matrix/" }),
    "spatial/tissue_positions.csv": toCsv([POSITION_NAMES, ...spotRows(3)]),
    "spatial/scalefactors_json.json":
      '{"tissue_lowres_scalef":0.01,"tissue_hires_scalef":0.02,"spot_diameter_fullres":90}',
    "spatial/tissue_lowres_image.png": toPng(3, 2),
    "spatial/tissue_hires_image.png": toPng(6, 4, 4),
    ...changes,
  };
  return Object.fromEntries(Object.entries(files).filter(([, content]) => content !== undefined));
}
