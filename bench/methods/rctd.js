// RCTD: agreement and speed on spacexr's tutorial data, and simulated Visium HD bins of known make-up.
import { readFileSync } from "node:fs";
import * as cytosol from "cytosol";
import Papa from "papaparse";
import { simulateMixtures, singletsAndDoublets } from "../../test/spatial/rctd/mixtures.js";
import { readExample } from "../../test/spatial/rctd/real.js";
import { figure, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";
import { seeded } from "../random.js";

/** spacexr's doublet mode on the hippocampus, without its tables and its choice of sigma. */
const CPU_SECONDS_A_SPOT = 0.42;
const BINS = small ? 1000 : 20_000;
const quiet = { onWarning() {} };
const rows = [];

const percent = (flags) => `${figure((100 * flags.filter(Boolean).length) / flags.length)}%`;
const largestGap = (a, b, types) =>
  Math.max(
    ...types.map((type) =>
      a.numbers(type).reduce((most, x, at) => Math.max(most, Math.abs(x - b.numbers(type)[at]) || 0), 0),
    ),
  );

async function onOneThread(slide, options) {
  cytosol.configure({ threads: 1 });
  const before = process.cpuUsage();
  const result = await cytosol.deconvolve(slide, { ...options, ...quiet });
  const { user, system } = process.cpuUsage(before);
  cytosol.configure({ threads });
  return { result, seconds: (user + system) / 1e6 };
}

function agreement(name, result, types) {
  const table = (file) =>
    Papa.parse(readFileSync(sharedPath("reference/rctd", name, file), "utf8").trim(), {
      header: true,
      dynamicTyping: true,
    }).data;
  const [calls, full] = [table("doublet.tsv"), table("full_weights.tsv")];
  const { cells, cellMatrices } = result.selectCells(calls.map(({ spot }) => spot));
  const sumOf = (row) => types.reduce((total, type) => total + row[type], 0);
  const weights = new cytosol.Table(
    types.map((type) => [type, Float64Array.from(full, (row) => row[type] / sumOf(row))]),
  );
  const same = [...cells].map(
    (cell, at) => cell.rctdStatus === calls[at].spot_class && cell.rctdFirstType === calls[at].first_type,
  );
  rows.push([
    `${name}: largest difference in a weight`,
    largestGap(cellMatrices.rctdWeights, weights, types).toPrecision(2),
    "",
    "",
    "0.005",
  ]);
  rows.push([`${name}: same spot class and first type`, percent(same), "", "", "97%"]);
}

const threads = await cytosol.threadCount();
for (const name of ["cerebellum", "hippocampus"]) {
  const { slide, reference } = await readExample(cytosol, sharedPath("data"), name);
  const whole = await onOneThread(slide, { reference });
  agreement(name, whole.result, reference.types);
  if (name !== "hippocampus") continue;
  const { seconds } = await onOneThread(slide, { reference, sigma: whole.result.metadata.rctd.sigma });
  rows.push(speedup("Doublet mode with its table, CPU time a spot", seconds / slide.nCells, CPU_SECONDS_A_SPOT, 100));
  rows.push(["The same with the choice of sigma, CPU time a spot", `${figure(whole.seconds / slide.nCells)} s`]);
}

const random = seeded(1);
const shape = { spots: BINS, genes: 6000, types: 20, depth: 300, mixture: singletsAndDoublets(random, 20) };
const { slide, reference, truth } = simulateMixtures(cytosol, random, shape);
const { result, seconds } = await timed(() => cytosol.deconvolve(slide, { reference, ...quiet }));
const { genes, sigma } = result.metadata.rctd;
const label = `${figure(BINS)} simulated bins, 20 types, ${figure(genes.where((gene) => gene.fitted).length)} fitted genes`;
rows.push([label, `${figure(seconds)} s`]);
const found = [...result.cells].map((cell, spot) =>
  truth[spot].every(([type]) => [cell.rctdFirstType, cell.rctdSecondType].includes(reference.types[type])),
);
rows.push(["Bins whose true types are among the two named", percent(found)]);

const some = slide.filterCells((_, spot) => spot < (small ? 200 : 1000));
const [usual, exact] = [
  await onOneThread(some, { reference, sigma }),
  await onOneThread(some, { reference, sigma, exact: true }),
];
rows.push([
  "CPU time a bin, beside exact sums",
  `${figure(usual.seconds / some.nCells)} s`,
  `${figure(exact.seconds / some.nCells)} s`,
]);
const calls = [usual, exact].map(({ result }) =>
  Array.from(result.cells, (cell) => cell.rctdStatus + cell.rctdFirstType),
);
const gap = largestGap(usual.result.cellMatrices.rctdWeights, exact.result.cellMatrices.rctdWeights, reference.types);
rows.push(["Same class and first type as with exact sums", percent(calls[0].map((call, at) => call === calls[1][at]))]);
rows.push(["Largest difference in a weight from exact sums", gap.toPrecision(2)]);
printMeasures(rows);
