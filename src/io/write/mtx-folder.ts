// Cell Ranger's matrix folder, of version 3 and later, with Space Ranger's spatial folder inside it.
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import type { Spatial } from "../../data/spatial.ts";
import { Table } from "../../data/table.ts";
import { csvPieces, ROWS_PER_PIECE } from "../../data/table-text.ts";
import type { Scope } from "../../engine/scope.ts";
import { makeFolder, writePieces } from "../../platform/files.ts";
import { writeFolderAtomically } from "../../platform/files-folder.ts";
import type { Features } from "./features.ts";
import type { Held } from "./left-out.ts";
import { matrixMarketText } from "./matrix-text.ts";

const IMAGES = ["lowres", "hires"];
const IN_TISSUE = "inTissue";
const OWN_FILES =
  /^((matrix\.mtx|(barcodes|features|genes)\.tsv)(\.gz)?|spatial\/((tissue_)?positions\.csv|scalefactors_json\.json|tissue_(low|hi)res_image\.png)?|\.DS_Store)$/;

function* lines(columns: string[][]): Generator<string> {
  const unfit = columns.flat().find((name) => /[\t\r\n]/.test(name));
  if (unfit !== undefined) {
    throw new CytosolError(
      "BAD_DATA",
      `A 10x folder cannot hold the name ${describe(unfit)}, with its tab or line break. Rename it, or write .h5ad.`,
    );
  }
  for (let first = 0; first < columns[0].length; first += ROWS_PER_PIECE) {
    const names = columns[0].slice(first, first + ROWS_PER_PIECE);
    yield names.map((_, row) => `${columns.map((column) => column[first + row]).join("\t")}\n`).join("");
  }
}

/** Space Ranger's table needs a grid. Without one it is a plain table of x and y. */
function positionsTable({ cells }: Dataset, { pixel, array }: Spatial): [string, Table] {
  const [barcode, x, y] = [cells.column("barcode"), pixel.dimension(0), pixel.dimension(1)];
  const table = new Table(
    array
      ? {
          barcode,
          in_tissue: cells.has(IN_TISSUE) ? cells.numbers(IN_TISSUE) : new Uint8Array(cells.length).fill(1),
          array_row: array.dimension(0),
          array_col: array.dimension(1),
          pxl_row_in_fullres: y,
          pxl_col_in_fullres: x,
        }
      : { barcode, x, y },
  );
  return [array ? "tissue_positions.csv" : "positions.csv", table.filter((_, cell) => !Number.isNaN(x[cell]))];
}

/** A folder has room for one section's images. */
async function writeSpatial(folder: string, data: Dataset, spatial: Spatial): Promise<Partial<Held>> {
  await makeFolder(folder);
  const [name, table] = positionsTable(data, spatial);
  await writePieces(`${folder}/${name}`, csvPieces(table.columns, table.length));
  const held = { positions: true, cells: spatial.array ? [IN_TISSUE] : [] };
  const sections = Object.values(spatial.sections);
  if (sections.length !== 1) return held;
  const [{ images, scaleFactors }] = sections;
  if (Object.keys(scaleFactors).length > 0) {
    await writePieces(`${folder}/scalefactors_json.json`, [`${JSON.stringify(scaleFactors, null, 2)}\n`]);
  }
  const names = Object.keys(images);
  for (const size of names.filter((size) => IMAGES.includes(size))) {
    const { encode } = await import("fast-png");
    const { pixels, ...shape } = images[size];
    await writePieces(`${folder}/tissue_${size}_image.png`, [encode({ ...shape, data: pixels })]);
  }
  return { ...held, images: names.every((size) => IMAGES.includes(size)) };
}

export async function writeMtxFolder(scope: Scope, path: string, data: Dataset, features: Features): Promise<Held> {
  let { held } = features;
  await writeFolderAtomically(
    path,
    (file) => OWN_FILES.test(file),
    async (folder) => {
      const gzipped = { gzip: true };
      await writePieces(`${folder}/barcodes.tsv.gz`, lines([data.cells.strings("barcode")]), gzipped);
      await writePieces(
        `${folder}/features.tsv.gz`,
        lines([features.column("id"), features.column("symbol"), features.types]),
        gzipped,
      );
      if (data.spatial) held = { ...held, ...(await writeSpatial(`${folder}/spatial`, data, data.spatial)) };
      await writePieces(`${folder}/matrix.mtx.gz`, matrixMarketText(scope, features.matrices), gzipped);
      scope.control.throwIfAborted();
    },
  );
  return held;
}
