// emptyDrops beside DropletUtils' recorded runs, and the whole qc command on a raw matrix of 10x's size.
import { readFileSync } from "node:fs";
import { emptyDrops, read } from "cytosol";
import { figure, gigabytes, inOwnProcess, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";
import { rawMatrix } from "./qc/raw-matrix.js";

const MODELS = [
  { name: "estimated alpha", file: "estimated_alpha", alpha: undefined, seconds: 12 },
  { name: "multinomial", file: "multinomial", alpha: Infinity, seconds: 7.8 },
];
const SEEDS = small ? [0] : [0, 1, 2, 3, 4];

async function compare(data, { name, file, alpha, seconds }) {
  const lines = readFileSync(sharedPath(`reference/emptydrops/${file}.tsv`), "utf8")
    .trim()
    .split("\n");
  const reference = lines.slice(1).map((line) => line.split("\t").map(Number));
  const runs = [];
  for (const seed of SEEDS) runs.push(await timed(() => emptyDrops(data, { alpha, seed })));
  const tested = runs.map(({ result }) => [...result.filter(({ status }) => status !== "ambient")]);
  const differing = tested.map(
    (rows) => rows.filter((row, at) => row.padj <= 0.01 !== reference[at][5] <= 0.01).length,
  );
  const error = Math.max(...tested[0].map(({ logProb }, at) => Math.abs(logProb / reference[at][2] - 1)));
  const middle = runs.map((run) => run.seconds).sort((a, b) => a - b)[runs.length >> 1];
  return [
    speedup(`emptyDrops, 50,000 barcodes, ${name}`, middle, seconds, 10),
    [`Calls that differ at FDR 0.01, by seed, ${name}`, differing.join(", "), "", "", "at most 3"],
    [`Log-probabilities' largest relative error, ${name}`, error.toExponential(1), "", "", "1e-6"],
  ];
}

const neurons = await read(sharedPath("data/droplets-raw-neurons"));
const rows = [];
for (const model of MODELS) rows.push(...(await compare(neurons, model)));
if (!small) {
  const { seconds } = await timed(() => emptyDrops(neurons, { testRetained: true }));
  rows.push(speedup("emptyDrops with p-values above the knee too", seconds, MODELS[0].seconds));
}

const nBarcodes = small ? 200_000 : 6_794_880;
const command = inOwnProcess(new URL("qc/command.js", import.meta.url), "runCommand", await rawMatrix(nBarcodes));
const subject = `cytosol qc, ${nBarcodes.toLocaleString("en")} simulated barcodes`;
printMeasures([
  ...rows,
  [`${subject}: time`, `${figure(command.seconds)} s`],
  [`${subject}: peak memory`, gigabytes(command.peakBytes), "", "", "under 3 GB"],
]);
