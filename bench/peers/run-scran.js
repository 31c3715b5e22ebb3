import { readFileSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { peakBytes } from "../machine.js";

const [PCS, DIMS, NEIGHBORS] = [50, 30, 19];
const [main, input, threads, output] = process.argv.slice(2);
const scran = await import(pathToFileURL(main));
await scran.initialize({ numberOfThreads: Number(threads), localFile: true });

const seconds = {};
function timed(step, work) {
  const start = performance.now();
  const result = work();
  seconds[step] = (performance.now() - start) / 1000;
  return result;
}

const counts = timed("read", () => scran.initializeMatrixFromHdf5(input, "matrix"));
const { normalized, features } = timed("prepare", () => {
  const metrics = scran.perCellRnaQcMetrics(counts, []);
  const keep = Uint8Array.from(metrics.detected(), (genes) => genes >= 200);
  const totals = metrics.sum().filter((_, cell) => keep[cell]);
  const sizeFactors = scran.centerSizeFactors(totals);
  const normalized = scran.normalizeCounts(scran.filterCells(counts, keep), { sizeFactors });
  return { normalized, features: scran.chooseHvgs(scran.modelGeneVariances(normalized), { number: 2000 }) };
});
const cells = normalized.numberOfColumns();
const pcs = timed("pca", () => scran.runPca(normalized, { features, numberOfPCs: PCS, scale: true }));
const { nearest, graph } = timed("neighbors", () => {
  const leading = pcs.principalComponents().filter((_, at) => at % PCS < DIMS);
  const index = scran.buildNeighborSearchIndex(leading, { numberOfDims: DIMS, numberOfCells: cells });
  const nearest = scran.findNearestNeighbors(index, NEIGHBORS);
  return { nearest, graph: scran.buildSnnGraph(nearest, { neighbors: NEIGHBORS }) };
});
const clusters = timed("cluster", () => scran.clusterGraph(graph, { multiLevelResolution: 0.5 }).membership());
timed("umap", () => scran.runUmap(nearest, { neighbors: NEIGHBORS, epochs: 200 }));
timed("markers", () => scran.scoreMarkers(normalized, clusters));

const { version } = JSON.parse(readFileSync(new URL("../package.json", pathToFileURL(main)), "utf8"));
const result = {
  version: `scran.js ${version}`,
  seconds,
  peakBytes: peakBytes(),
  cells,
  clusters: new Set(clusters).size,
  notes: ["filters on detected genes only, and gives AUCs and effect sizes but no p-values."],
};
writeFileSync(output, JSON.stringify(result));
await scran.terminate();
