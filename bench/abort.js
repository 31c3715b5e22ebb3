// How long each step of the workflow goes on after an abort, counted from when the abort was due.
import { program } from "commander";
import * as cytosol from "cytosol";
import { count } from "./arguments.js";
import { benchmarkData } from "./data/index.js";
import { describeMachine } from "./machine.js";
import { markdownTable } from "./markdown.js";

/** When to abort, as shares of the step's whole time. */
const MOMENTS = [0.1, 0.5, 0.85];

const { cells, threads } = program
  .name("npm run bench:abort --")
  .option("--cells <n>", "cells in the generated data", count, 100_000)
  .option("--threads <n>", "default: every core", count)
  .parse()
  .opts();

async function delayAfterAbort(run, milliseconds) {
  const due = performance.now() + milliseconds;
  await run({ signal: AbortSignal.timeout(Math.round(milliseconds)) }).catch((error) => {
    if (error.code !== "ABORTED") throw error;
  });
  return Math.max(0, performance.now() - due);
}

cytosol.configure({ threads });
const { path, description } = await benchmarkData(cells);
const steps = [
  [cytosol.read],
  [cytosol.qcMetrics],
  [cytosol.normalize],
  [cytosol.findVariableGenes],
  [cytosol.pca],
  [cytosol.findNeighbors, { dims: 30 }],
  [cytosol.findClusters, { resolution: 0.5, starts: 1 }],
  [cytosol.umap, { graph: "knn" }],
  [cytosol.wilcoxonAuc],
];

const rows = [];
let input = path;
for (const [step, options] of steps) {
  const run = (control) => step(input, { ...options, ...control });
  const start = performance.now();
  const output = await run();
  const whole = performance.now() - start;
  const delays = [];
  for (const moment of MOMENTS) delays.push(await delayAfterAbort(run, moment * whole));
  rows.push([step.name, whole.toFixed(0), Math.max(...delays).toFixed(0)]);
  input = output;
}
console.log(`Data: ${description}. ${await cytosol.threadCount()} threads. ${describeMachine()}.\n`);
console.log(markdownTable([["Milliseconds", "whole step", "longest delay"], ...rows]));
