// The benchmarks' input: pbmc3k grown to any size, or simulated tissue where pbmc3k is absent.
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { read, simulate } from "cytosol";
import { cachePath, sharedPath } from "../paths.js";
import { writeCellRanger } from "./cell-ranger.js";
import { grow } from "./grow.js";

const SEED = 1;
const PBMC = sharedPath("data/pbmc3k");

async function readPbmc() {
  const data = await read(PBMC);
  const lines = readFileSync(join(PBMC, "labels.tsv"), "utf8").split("\n");
  const types = new Map(lines.map((line) => line.split("\t")));
  return data.withCellColumns({ cellType: data.cells.strings("barcode").map((barcode) => types.get(barcode)) });
}

/** The path of a Cell Ranger .h5 with this many cells, made on first use, and a phrase that says what it holds. */
export async function benchmarkData(cells) {
  const real = existsSync(PBMC);
  if (!real) console.error(`${PBMC} is absent (see CYTOSOL_SHARED), so the data is simulated.`);
  const path = cachePath("data", `${real ? "pbmc" : "simulated"}-${cells}.h5`);
  if (!existsSync(path)) {
    console.error(`Writing ${path}`);
    mkdirSync(dirname(path), { recursive: true });
    const source = real ? await readPbmc() : await simulate({ cells: 2700, genes: 32_738, depth: 1400, seed: SEED });
    await writeCellRanger(path, source.genes, grow(source, { cells, seed: SEED }));
  }
  return { path, description: `${real ? "pbmc3k" : "simulated tissue"} grown to ${cells.toLocaleString("en")} cells` };
}
