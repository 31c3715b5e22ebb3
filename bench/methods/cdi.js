// CDI beside CDI 1.1.0's results and CPU times on pbmc3k: stated baselines, measured on another machine.
import { existsSync } from "node:fs";
import { cdi, cdiGenes, cdiSizeFactors, qcMetrics, read, readTable } from "cytosol";
import { benchmarkData } from "../data/index.js";
import { peakBytes } from "../machine.js";
import { figure, gigabytes, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";
import { seeded } from "../random.js";

const CELLS = small ? 2000 : 100_000;
const CLUSTERS = [5, 7, 9, 12, 16, 20, 25, 30];
const quiet = { onWarning() {} };
const reference = (name) => readTable(sharedPath("reference/cdi", `${name}.tsv`));

async function referenceCells() {
  const cells = await reference("cells");
  const all = await qcMetrics(await read(sharedPath("data/pbmc3k")));
  return all
    .filterGenes((gene) => gene.nCells >= 3)
    .selectCells(cells.strings("barcode"))
    .withCellColumns(cells.columns);
}

/** Our time includes choosing the genes and the size factors, which the original's does not. */
async function compare(data, measure, file, { count, batch, baseline, target }) {
  const expected = await reference(file);
  const labelings = expected.strings("Label_name");
  const { result, seconds } = await timed(async () => {
    const genes = (await cdiGenes(data, { count, batch })).numbers("index");
    return cdi(data, { ...quiet, labelings, genes, batch });
  });
  const agreement = ["aic", "bic"].flatMap((criterion) => {
    const column = `CDI_${criterion.toUpperCase()}`;
    const errors = expected.numbers(column).map((value, at) => Math.abs(result.row(at)[criterion] / value - 1));
    const best = [result.sort(criterion).row(0).labeling, expected.sort(column).row(0).Label_name];
    return [
      [
        `Largest relative difference in ${criterion.toUpperCase()}`,
        Math.max(...errors).toExponential(1),
        "",
        "",
        "1e-3",
      ],
      [`Best by ${criterion.toUpperCase()}`, ...best, "", "the same"],
    ];
  });
  return [speedup(measure, seconds, baseline, target), ...agreement];
}

async function onPbmc() {
  const data = await referenceCells();
  return [
    ...(await compare(data, "CDI, pbmc3k: 500 genes, five labelings", "cdi", { count: 500, baseline: 44, target: 50 })),
    ...(await compare(data, "CDI, two batches: 100 genes", "cdi_batch", {
      count: 100,
      batch: "batch",
      baseline: 19,
      target: 50,
    })),
    speedup("Size factors alone", (await timed(() => cdiSizeFactors(data))).seconds, 2.7),
    speedup("Choice of genes alone", (await timed(() => cdiGenes(data))).seconds, 0.6),
  ];
}

/** The labels are random, which costs as much as real ones. */
async function atScale() {
  const { path, description } = await benchmarkData(CELLS);
  const { counts } = await read(path);
  const random = seeded(1);
  const labels = (count) => Int32Array.from({ length: CELLS }, () => Math.floor(count * random()));
  const labelings = Object.fromEntries(CLUSTERS.map((count) => [`k${count}`, labels(count)]));
  const time = async (options) =>
    `${figure((await timed(() => cdi(counts, labelings, { ...quiet, ...options }))).seconds)} s`;
  return [
    [`Eight labelings, ${description}`, await time({})],
    ["The same with 12 batches", await time({ batch: labels(12) })],
    ["Peak memory", gigabytes(peakBytes())],
  ];
}

printMeasures([...(existsSync(sharedPath("reference/cdi")) ? await onPbmc() : []), ...(await atScale())]);
