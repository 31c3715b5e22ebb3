// A simulated raw matrix of 10x's size: real cells' molecules drawn again, among droplets of ambient RNA and blanks.
import { existsSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { qcMetrics, read } from "cytosol";
import { writeCellRanger } from "../../data/cell-ranger.js";
import { cachePath, sharedPath } from "../../paths.js";
import { seeded } from "../../random.js";

const BARCODES_PER_BLOCK = 200_000;
/** Shares of 6.8 million barcodes: 8,000 cells, 80,000 droplets without one, and 1.5 million with a few stray reads. */
const KINDS = [
  { share: 0.0012, isCell: true, size: (random) => 1000 + 9000 * random() ** 2 },
  { share: 0.012, size: (random) => 20 + 140 * random() ** 2 },
  { share: 0.22, size: (random) => 1 + 4 * random() ** 3 },
];

/** A gene for each molecule, so that a uniform pick follows the counts. */
function molecules(counts) {
  const pool = new Uint16Array(counts.reduce((sum, count) => sum + count));
  let end = 0;
  for (const [gene, count] of counts.entries()) {
    pool.fill(gene, end, end + count);
    end += count;
  }
  return pool;
}

function* blocks(nBarcodes, ambient, cells) {
  const random = seeded(1);
  for (let first = 0; first < nBarcodes; first += BARCODES_PER_BLOCK) {
    const [ends, genes, values] = [[], [], []];
    for (let barcode = first; barcode < Math.min(nBarcodes, first + BARCODES_PER_BLOCK); barcode++) {
      const kind = KINDS.find(({ share }) => random() < share);
      if (kind) {
        const pool = kind.isCell ? cells[random.below(cells.length)] : ambient;
        const drawn = new Uint16Array(Math.floor(kind.size(random))).map(() => pool[random.below(pool.length)]).sort();
        for (let at = 0; at < drawn.length; at++) {
          if (drawn[at] === drawn[at - 1]) values[values.length - 1]++;
          else values[genes.push(drawn[at]) - 1] = 1;
        }
      }
      ends.push(genes.length);
    }
    yield { ends, genes, values };
  }
}

/** The path of a Cell Ranger .h5, made on first use. */
export async function rawMatrix(nBarcodes) {
  const path = cachePath("data", `raw-${nBarcodes}.h5`);
  if (existsSync(path)) return path;
  console.error(`Writing ${path}`);
  mkdirSync(dirname(path), { recursive: true });
  const pbmc = await read(sharedPath("data/pbmc3k"));
  const poolOf = async (data) => molecules((await qcMetrics(data)).genes.numbers("nCounts"));
  const cells = [];
  for (let cell = 0; cell < 100; cell++) cells.push(await poolOf(pbmc.selectCells([cell])));
  await writeCellRanger(path, pbmc.genes, blocks(nBarcodes, await poolOf(pbmc), cells));
  return path;
}
