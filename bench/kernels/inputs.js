// The cases' inputs. Each is made on first use.
import { existsSync } from "node:fs";
import {
  findClusters,
  findNeighbors,
  findSpatialNeighbors,
  findVariableGenes,
  normalize,
  pca,
  read,
  simulate,
} from "../../dist/index.js";
import { quiet } from "../../test/support/warnings.js";
import { benchmarkData } from "../data/index.js";
import { small } from "../measure.js";
import { sharedPath } from "../paths.js";

export const DIMS = 30;
export const K = 20;
const CORTEX = sharedPath("data/dlpfc-151673");

const descriptions = [];
export const describeInputs = () => descriptions.map((text) => ` ${text}.`).join("");

function once(make) {
  let made;
  return () => {
    made ??= make();
    return made;
  };
}

/** With counts and logs. */
export const cells = once(async () => {
  const { path, description } = await benchmarkData(small ? 2000 : 20_000);
  descriptions.push(`Cells: ${description}`);
  return normalize(await read(path, quiet), quiet);
});
export const withVariableGenes = once(async () => findVariableGenes(await cells(), quiet));
export const withPca = once(async () => pca(await withVariableGenes(), quiet));
export const withGraphs = once(async () => findNeighbors(await withPca(), { k: K, dims: DIMS, ...quiet }));
export const withClusters = once(async () =>
  findClusters(await withGraphs(), { resolution: 0.5, starts: 1, ...quiet }),
);

/** The counts as plain compressed rows, with each cell's factor in ln(1 + factor × count), and the size of their storage. */
export const rows = once(async () => {
  const { counts, layers, nCells, nGenes } = await cells();
  const { blocks } = counts.storage;
  const entries = blocks.reduce((total, block) => total + block.offsets[block.nCells], 0);
  const [offsets, genes, values] = [new Int32Array(nCells + 1), new Uint16Array(entries), new Uint16Array(entries)];
  let [cell, storedBytes] = [0, 0];
  for (const block of blocks) {
    const [start, size] = [offsets[cell], block.offsets[block.nCells]];
    genes.set(block.genes.subarray(0, size), start);
    values.set(block.values.subarray(0, size), start);
    for (const end of block.offsets.subarray(1)) offsets[++cell] = start + end;
    storedBytes += size * (block.genes.BYTES_PER_ELEMENT + block.values.BYTES_PER_ELEMENT);
  }
  const { totals, scaleFactor } = layers.normalized.logNormalization;
  const factors = totals.map((total) => scaleFactor / total);
  return { nCells, nGenes, entries, storedBytes, offsets, genes, values, factors };
});

/** Spots with counts and the graph "spatial". */
export const section = once(async () => {
  const real = existsSync(CORTEX);
  descriptions.push(`Spots: ${real ? "dlpfc-151673" : "simulated tissue"}`);
  const data = await (real ? read(CORTEX, { images: "none", ...quiet }) : simulate({ cells: 3600, domains: 7 }));
  return findSpatialNeighbors(data, quiet);
});
