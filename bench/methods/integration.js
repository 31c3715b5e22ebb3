// Leiden beside Louvain, t-SNE beside Rtsne, and Harmony on real cells with simulated and real batches.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import * as cytosol from "cytosol";
import { countPieces, kangInBatches, mixingAndPurity } from "../../test/support/integration.js";
import { figure, printMeasures, small, speedup, timed } from "../measure.js";
import { cachePath, sharedPath } from "../paths.js";
import { seeded } from "../random.js";

const { Dataset, Embedding, findClusters, findNeighbors, harmony, tsne } = cytosol;
const DIMS = 30;
const count = (cells) => cells.toLocaleString("en");
const kang = (options) => kangInBatches(cytosol, sharedPath("data/kang-pbmc-8k"), seeded(1), options);
const nearest = async (data, embedding, k = 31) =>
  (await findNeighbors(data, { embedding, k, dims: data.embeddings[embedding].dims })).graphs.knn;

/** Simulated components: each cell lies between a real one and two of its neighbours, with some noise. */
async function grow(data, cells) {
  const random = seeded(2);
  const [{ values }, { targets }] = [data.embeddings.pca, await nearest(data, "pca")];
  const grown = new Float32Array(cells * DIMS);
  for (let cell = 0; cell < cells; cell++) {
    const own = cell % data.nCells;
    const [a, b] = [0, 1].map(() => targets[30 * own + random.below(30)]);
    const [toA, toB] = [random() / 2, random() / 2];
    for (let dim = 0; dim < DIMS; dim++) {
      const [x, xA, xB] = [values[own * DIMS + dim], values[a * DIMS + dim], values[b * DIMS + dim]];
      grown[cell * DIMS + dim] = x + toA * (xA - x) + toB * (xB - x) + 3 * (random() - 0.5);
    }
  }
  const sources = Int32Array.from({ length: cells }, (_, cell) => cell % data.nCells);
  const columns = { batch: data.cells.factor("batch").pick(sources), donor: data.cells.factor("donor").pick(sources) };
  return new Dataset({ embeddings: { pca: new Embedding(grown, DIMS) } }).withCellColumns(columns);
}

async function harmonyRows(name, data, batch, rareType) {
  const corrected = await harmony(data, { batch });
  const [batches, types] = [batch, "type"].map((column) => data.cells.strings(column));
  const graphs = [await nearest(corrected, "harmony"), await nearest(data, "pca")];
  const row = (what, measure, isCounted) => [
    `Harmony, ${name}: ${what} (beside uncorrected)`,
    ...graphs.map((graph) => mixingAndPurity(graph, batches, types, isCounted)[measure].toFixed(3)),
  ];
  return [
    row("mixing", "mixing", (cell) => types[cell] !== rareType),
    row("neighbours of the same type", "purity"),
    ...(rareType ? [row(`the same among ${rareType}`, "purity", (cell) => types[cell] === rareType)] : []),
  ];
}

async function leidenRows(name, points, options) {
  const data = await findNeighbors(points, { dims: DIMS });
  const run = (algorithm) => timed(() => findClusters(data, { ...options, algorithm, groupSingletons: false }));
  const [ours, louvain] = [await run("leiden"), await run("louvain")];
  const modularity = ({ result }) => result.history.at(-1).options.modularity;
  const broken = ({ result }) => {
    const { codes, levels } = result.cells.factor("cluster");
    return String(countPieces(data.graphs.snn, codes) - levels.length);
  };
  const ratio = (modularity(ours) / modularity(louvain)).toFixed(4);
  return [
    [
      `Leiden, ${name}: modularity (beside Louvain)`,
      modularity(ours).toFixed(5),
      modularity(louvain).toFixed(5),
      ratio,
      "1",
    ],
    [`Leiden, ${name}: pieces cut off from their cluster`, broken(ours), broken(louvain), "", "0"],
    speedup(`Leiden, ${name}: time`, ours.seconds, louvain.seconds),
  ];
}

function runRtsne({ values }) {
  mkdirSync(cachePath("integration"), { recursive: true });
  const [input, output] = ["points", "layout"].map((name) => cachePath("integration", name));
  writeFileSync(input, Float64Array.from(values));
  const script = fileURLToPath(new URL("integration/rtsne.R", import.meta.url));
  const seconds = Number(execFileSync("Rscript", [script, input, output, String(DIMS)]));
  return { seconds, layout: new Embedding(new Float64Array(new Uint8Array(readFileSync(output)).buffer), 2) };
}

async function tsneRows(data) {
  const ours = await timed(() => tsne(data));
  const theirs = runRtsne(data.embeddings.pca);
  const both = data.with({ embeddings: { ...ours.result.embeddings, rtsne: theirs.layout } });
  const rows = [];
  for (const k of [10, 30]) {
    const { targets: truth } = await nearest(both, "pca", k + 1);
    const kept = async (embedding) => {
      const { targets } = await nearest(both, embedding, k + 1);
      const isTrue = (other, edge) => truth.subarray(edge - (edge % k), edge - (edge % k) + k).includes(other);
      return targets.filter(isTrue).length / targets.length;
    };
    const [own, peer] = [await kept("tsne"), await kept("rtsne")];
    rows.push([
      `t-SNE, ${count(data.nCells)} cells: share of ${k} neighbours kept (beside Rtsne)`,
      own.toFixed(4),
      peer.toFixed(4),
      figure(own / peer),
      "1",
    ]);
  }
  return [...rows, speedup(`t-SNE, ${count(data.nCells)} cells: time`, ours.seconds, theirs.seconds)];
}

async function timeRow(name, data, work) {
  return [`${name}, ${count(data.nCells)} simulated cells`, `${figure((await timed(() => work(data))).seconds)} s`];
}

const [real, batched] = [await kang({ strength: 0 }), await kang()];
const large = await grow(batched, small ? 10_000 : 100_000);
const compared = real.selectCells(Array.from({ length: small ? 1000 : 4000 }, (_, cell) => cell));
printMeasures([
  ...(await leidenRows("kang-pbmc-8k", real, {})),
  ...(await leidenRows(`${count(large.nCells)} simulated cells, one start`, large, { starts: 1 })),
  ...(await tsneRows(compared)),
  await timeRow("t-SNE", large, tsne),
  ...(await harmonyRows("simulated batches", batched, "batch")),
  ...(await harmonyRows("B cells in one batch only", await kang({ onlyInA: "B cells" }), "batch", "B cells")),
  ...(await harmonyRows("the five real donors", real, "donor")),
  await timeRow("Harmony, two columns", await grow(batched, small ? 50_000 : 1_000_000), (data) =>
    harmony(data, { batch: ["batch", "donor"] }),
  ),
]);
