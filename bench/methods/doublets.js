// Accuracy on cell lines whose doublets are known from hashtags, and speed beside the originals' CPU seconds.
import { doubletFinder, findDoublets, read, readTable } from "cytosol";
import { averagePrecision } from "../../test/droplets/doublets/truth.js";
import { mean } from "../../test/support/statistics.js";
import { benchmarkData } from "../data/index.js";
import { figure, gigabytes, inOwnProcess, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";

/** The originals' figures are the means of their two seeds. */
const CASES = [
  { name: "findDoublets", auprc: 0.398, target: "0.38", seconds: 10.7 },
  { name: "findDoublets, with clusters", options: { clustering: "kmeans" }, auprc: 0.381, seconds: 9.85 },
  { name: "findDoublets, 1.2's weighted score", options: { score: "weighted" }, auprc: 0.366, seconds: 4.5 },
  {
    name: "doubletFinder with its sweep",
    find: doubletFinder,
    options: { expectedDoublets: 216 },
    auprc: 0.355,
    target: "0.34",
    seconds: 18.35,
  },
];

async function cellLines() {
  const data = await read(sharedPath("data/doublets-cell-lines"));
  const truth = (await readTable(sharedPath("data/doublets-cell-lines/labels.tsv"))).numbers("doublet");
  const rows = [];
  for (const { name, find = findDoublets, options, auprc, target, seconds } of CASES) {
    const runs = [];
    for (const seed of small ? [1] : [1, 2, 3, 4, 5]) runs.push(await timed(() => find(data, { ...options, seed })));
    const ours = mean(runs.map(({ result }) => averagePrecision(result.cells.numbers("doubletScore"), truth)));
    rows.push(
      [`${name}: mean AUPRC on the cell lines`, figure(ours), figure(auprc), "", target],
      speedup(`${name}: time`, mean(runs.map((run) => run.seconds)), seconds, 10),
    );
  }
  return rows;
}

async function pbmc() {
  const data = await read(sharedPath("data/pbmc3k"));
  const time = async (options) => (await timed(() => findDoublets(data, options))).seconds;
  return [
    speedup("findDoublets: time on pbmc3k", await time({}), 16.4, 10),
    speedup("findDoublets, 1.2's weighted score: time on pbmc3k", await time({ score: "weighted" }), 6.8, 10),
  ];
}

async function large() {
  const { path, description } = await benchmarkData(small ? 3000 : 50_000);
  const { result, peakBytes } = inOwnProcess(new URL("doublets/large.js", import.meta.url), "secondsFor", path);
  return [
    [`findDoublets: time on ${description}`, `${figure(result)} s`],
    ["findDoublets: peak memory there, with reading", gigabytes(peakBytes)],
  ];
}

printMeasures([...(await cellLines()), ...(await pbmc()), ...(await large())]);
