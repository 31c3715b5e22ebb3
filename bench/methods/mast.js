// MAST's hurdle test with three covariates, beside the CPU time that MAST 1.27.1 takes through Seurat on pbmc3k:
// a stated baseline, measured on another machine.
import { findMarkers, findVariableGenes, kMeans, normalize, pca, qcMetrics, read } from "cytosol";
import { benchmarkData } from "../data/index.js";
import { peakBytes } from "../machine.js";
import { figure, gigabytes, printMeasures, small, speedup, timed } from "../measure.js";

const SECONDS_PER_TEST = 0.043;
const [CELLS, GENES, CLUSTERS] = small ? [500, 1000, 4] : [3500, 16_000, 24];
const covariates = ["nGenes", "nCounts", "percentMito"];

/** The most widely detected genes, and clusters by k-means, so that each has real markers. */
async function prepare(path) {
  const all = await normalize(await qcMetrics(await read(path)));
  const { labels } = await kMeans((await pca(await findVariableGenes(all), { components: 15 })).embeddings.pca, {
    k: CLUSTERS,
  });
  const genes = all.genes.sort("nCells", { descending: true }).head(GENES).strings("id");
  return all
    .selectGenes(genes)
    .withCellColumns({ cluster: labels, batch: Array.from(labels, (_, cell) => `b${cell % 12}`) });
}

const { path, description } = await benchmarkData(CELLS);
const data = await prepare(path);
const mast = (options) => timed(() => findMarkers(data, { test: "mast", covariates, filter: false, ...options }));

// One cluster and 300 genes, as in the baseline, so that nothing is shared between clusters.
const genes = data.genes
  .strings("id")
  .filter((_, gene) => gene % Math.floor(GENES / 300) === 0)
  .slice(0, 300);
await mast({ group: 1, genes }); // Lets V8 compile the kernels.
const alone = await mast({ group: 0, genes });
const whole = await mast();
const tests = whole.result.length;
const others = [
  ["The same with Seurat 4's filters", await mast({ filter: true })],
  ["The same without covariates", await mast({ covariates: [] })],
  ["The same with 12 batches as well", await mast({ covariates: [...covariates, "batch"] })],
  ["Wilcoxon with Seurat 4's filters", await timed(() => findMarkers(data))],
];

console.log(`${description}; ${figure(tests)} tests.\n`);
printMeasures([
  speedup("MAST, per gene: 300 genes in one cluster", alone.seconds / genes.length, SECONDS_PER_TEST, 150),
  speedup("MAST, per gene and cluster: all clusters", whole.seconds / tests, SECONDS_PER_TEST, 150),
  [
    `MAST, ${figure(GENES)} genes × ${figure(CELLS)} cells × ${CLUSTERS} clusters`,
    `${figure(whole.seconds)} s`,
    "",
    "",
    "120 s",
  ],
  ...others.map(([measure, { seconds }]) => [measure, `${figure(seconds)} s`]),
  ["Peak memory", gigabytes(peakBytes())],
]);
