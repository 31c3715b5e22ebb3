// Times a million simulated points from Dataset to PNG bytes. The first run also loads the libraries and the renderer.
import { Dataset, Embedding, Factor, threadCount } from "cytosol";
import { plotEmbedding, plotSpatial } from "cytosol/plot";
import { describeMachine } from "./machine.js";
import { markdownTable } from "./markdown.js";
import { seeded } from "./random.js";

const POINTS = 1_000_000;
const CLUSTERS = 30;
const TARGET_SECONDS = 3;

function simulatePoints() {
  const random = seeded(1);
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const centres = Array.from({ length: CLUSTERS }, () => [20 * random(), 20 * random()]);
  const codes = Int32Array.from({ length: POINTS }, () => CLUSTERS * random());
  const umap = Float32Array.from({ length: 2 * POINTS }, (_, at) => centres[codes[at >> 1]][at % 2] + 0.7 * normal());
  const side = Math.sqrt(POINTS);
  const bins = new Embedding(
    Float64Array.from(umap, (_, at) => (at % 2 ? (at >> 1) % side : Math.floor((at >> 1) / side))),
    2,
  );
  return new Dataset({
    cells: { cluster: new Factor(codes, Object.keys(centres)), score: Float64Array.from(codes, normal) },
    embeddings: { umap: new Embedding(umap, 2) },
    spatial: { platform: "visium-hd", pixel: bins, array: bins, sections: {} },
  });
}

const data = simulatePoints();
const cases = [
  ["UMAP by cluster, first call", () => plotEmbedding(data), 2],
  ["UMAP by cluster", () => plotEmbedding(data), 2],
  ["UMAP by a value", () => plotEmbedding(data, { colorBy: "score" }), 2],
  ["UMAP 1,000 px wide, 300 dpi", () => plotEmbedding(data, { width: 1000 }), 3.125],
  ["Square bins by cluster", () => plotSpatial(data), 2],
];
const rows = [["A million points to PNG", "Pixels", "Seconds", "CPU seconds", "Target"]];
for (const [name, plot, scale] of cases) {
  const [start, before] = [performance.now(), process.cpuUsage()];
  const figure = await plot();
  await figure.toPng({ scale });
  const { user, system } = process.cpuUsage(before);
  const times = [(performance.now() - start) / 1e3, (user + system) / 1e6].map((seconds) => seconds.toFixed(2));
  const pixels = [figure.width, figure.height].map((length) => Math.round(length * scale)).join(" × ");
  rows.push([name, pixels, ...times, `< ${TARGET_SECONDS}`]);
}
console.log(`${describeMachine()}, ${await threadCount()} threads\n\n${markdownTable(rows)}`);
