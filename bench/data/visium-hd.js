// Simulated Visium HD bins, in the folders and files that Space Ranger writes.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Dataset, write } from "cytosol";
import { encode } from "fast-png";
import { parquetWriteFile } from "hyparquet-writer";

const MICRONS_PER_PIXEL = 0.274;
/** The capture grid lies turned in the image by about 3°, and this share of its side from the corner. */
const [COSINE, SINE, MARGIN] = [0.9986, 0.0523, 0.1];
const IMAGE_SIDE = 300;

const padded = (value, digits) => String(value).padStart(digits, "0");

/** Dark where there are bins, so that a misplaced image shows. */
function tissueImage(xs, ys, scale, binPixels) {
  const data = new Uint8Array(3 * IMAGE_SIDE ** 2).fill(245);
  const reach = Math.ceil((binPixels * scale) / 2);
  for (let bin = 0; bin < xs.length; bin++) {
    const [x, y] = [Math.floor(xs[bin] * scale), Math.floor(ys[bin] * scale)];
    for (let row = y - reach; row <= y + reach; row++) {
      for (let column = x - reach; column <= x + reach; column++)
        data.set([205, 150, 190], 3 * (row * IMAGE_SIDE + column));
    }
  }
  return encode({ width: IMAGE_SIDE, height: IMAGE_SIDE, channels: 3, data });
}

/** Writes binned_outputs/square_008um or the like in `folder`. Returns the bins' barcodes. */
export async function writeVisiumHd(folder, data, binSize) {
  const own = join(folder, "binned_outputs", `square_${padded(binSize, 3)}um`);
  mkdirSync(join(own, "spatial"), { recursive: true });
  const [rows, columns] = [0, 1].map((axis) => Int32Array.from(data.spatial.array.dimension(axis)));
  const barcode = Array.from(
    rows,
    (row, bin) => `s_${padded(binSize, 3)}um_${padded(row, 5)}_${padded(columns[bin], 5)}-1`,
  );
  const side = 1 + Math.max(...[rows, columns].map((places) => places.reduce((a, b) => Math.max(a, b))));
  const binPixels = binSize / MICRONS_PER_PIXEL;
  const xs = Float64Array.from(
    rows,
    (row, bin) => binPixels * (MARGIN * side + COSINE * (columns[bin] + 0.5) - SINE * (row + 0.5)),
  );
  const ys = Float64Array.from(
    rows,
    (row, bin) => binPixels * (MARGIN * side + SINE * (columns[bin] + 0.5) + COSINE * (row + 0.5)),
  );
  const scale = IMAGE_SIDE / ((1 + 2.5 * MARGIN) * side * binPixels);

  parquetWriteFile({
    filename: join(own, "spatial/tissue_positions.parquet"),
    columnData: [
      { name: "barcode", data: barcode, type: "STRING" },
      { name: "in_tissue", data: rows.map(() => 1), type: "INT32" },
      { name: "array_row", data: rows, type: "INT32" },
      { name: "array_col", data: columns, type: "INT32" },
      { name: "pxl_row_in_fullres", data: ys, type: "DOUBLE" },
      { name: "pxl_col_in_fullres", data: xs, type: "DOUBLE" },
    ],
  });
  const factors = {
    spot_diameter_fullres: binPixels,
    bin_size_um: binSize,
    microns_per_pixel: MICRONS_PER_PIXEL,
    tissue_lowres_scalef: scale,
  };
  writeFileSync(join(own, "spatial/scalefactors_json.json"), JSON.stringify(factors));
  writeFileSync(join(own, "spatial/tissue_lowres_image.png"), tissueImage(xs, ys, scale, binPixels));
  const plain = new Dataset({ counts: data.counts, cells: { barcode }, genes: data.genes.select("id", "symbol") });
  await write(plain, join(own, "filtered_feature_bc_matrix.h5"));
  return barcode;
}
