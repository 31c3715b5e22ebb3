// The standard workflow, from a file to markers and a saved .h5ad, at growing sizes. Each run has a process of its own.
import { program } from "commander";
import { count } from "./arguments.js";
import { benchmarkData } from "./data/index.js";
import { describeMachine } from "./machine.js";
import { markdownTable } from "./markdown.js";
import { figure, gigabytes, inOwnProcess } from "./measure.js";

const { cells, twice } = program
  .name("npm run bench:scale --")
  .option("--cells <n>", "cells in the large run, which is set beside a tenth as many", count, 1_000_000)
  .option("--twice", "also merge two copies of the large file, which at a million cells passes 4 GiB")
  .parse()
  .opts();

const [tenth, whole] = [await benchmarkData(Math.ceil(cells / 10)), await benchmarkData(cells)];
const inputs = [[tenth.path], [whole.path], ...(twice ? [[whole.path, whole.path]] : [])];
const runs = inputs.map(
  (paths) => inOwnProcess(new URL("scale/work.js", import.meta.url), "fromFileToFile", paths).result,
);

const total = ({ seconds }) => Object.values(seconds).reduce((sum, part) => sum + part);
const row = (name, text) => [name, ...runs.map(text)];
console.log(`Data: ${whole.description}, and to a tenth of that. ${describeMachine()}.\n`);
console.log(
  markdownTable([
    row("Cells", (run) => run.cells.toLocaleString("en")),
    row("Non-zeros, millions", (run) => figure(run.nonzeros / 1e6)),
    row("The matrix in memory", (run) => gigabytes(run.matrixBytes)),
    ...Object.keys(runs[0].seconds).map((step) => row(step, (run) => `${figure(run.seconds[step])} s`)),
    row("Total", (run) => `${figure(total(run))} s`),
    row("÷ the first total", (run) => figure(total(run) / total(runs[0]))),
    row("Peak memory", (run) => gigabytes(run.peakBytes)),
    row("The .h5ad", (run) => gigabytes(run.fileBytes)),
    row("Clusters", (run) => String(run.clusters)),
  ]),
);
for (const run of runs) console.log(`\n- ${run.cells.toLocaleString("en")} cells: ${run.recall}`);
