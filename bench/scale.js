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
const measure = (...paths) => inOwnProcess(new URL("scale/work.js", import.meta.url), "fromFileToFile", paths).result;
const total = ({ seconds }) => Object.values(seconds).reduce((sum, part) => sum + part);
const measureTenth = (times) => Array.from({ length: times }, () => measure(tenth.path));

// A short run can fall wholly in a fast or a slow spell of the machine, so it is repeated on both sides of the long one.
const [before, large, after] = [measureTenth(3), measure(whole.path), measureTenth(2)];
const small = [...before, ...after].sort((a, b) => total(a) - total(b));
const runs = [small[2], large, ...(twice ? [measure(whole.path, whole.path)] : [])];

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
console.log(`\n- The first column is the median of runs of ${small.map((run) => figure(total(run))).join(", ")} s.`);
