// Times single steps. Each file in steps/ exports a function that is given `{ path, counts, data }` (the benchmark's
// .h5, its counts, and the result of `analyze`), and returns the calls to time by name.
import { readdirSync } from "node:fs";
import { program } from "commander";
import { analyze, configure, read, threadCount } from "cytosol";
import { Bench } from "tinybench";
import { count } from "./arguments.js";
import { benchmarkData } from "./data/index.js";
import { describeMachine } from "./machine.js";
import { markdownTable } from "./markdown.js";

program
  .name("npm run bench --")
  .argument("[names...]", "time only the steps whose name contains one of these")
  .option("--cells <n>", "cells in the generated data", count, 10_000)
  .option("--threads <n>", "default: every core", count)
  .parse();
const { cells, threads } = program.opts();
const isWanted = (name) => program.args.length === 0 || program.args.some((part) => name.includes(part));

configure({ threads });
const { path, description } = await benchmarkData(cells);
const counts = await read(path);
const { data } = await analyze(counts);

const bench = new Bench({ time: 1000, iterations: 3, warmupTime: 0, warmupIterations: 1, throws: true });
const folder = new URL("steps/", import.meta.url);
for (const file of readdirSync(folder).sort()) {
  const { default: define } = await import(new URL(file, folder));
  for (const [name, call] of Object.entries(await define({ path, counts, data }))) {
    if (isWanted(name)) bench.add(name, call, { async: true });
  }
}
if (bench.tasks.length === 0) program.error(`No step's name contains ${program.args.join(" or ")}.`);

const rows = (await bench.run()).map(({ name, runs, result: { latency } }) => [
  name,
  ...[latency.p50, latency.min, latency.max].map((milliseconds) => milliseconds.toFixed(1)),
  String(runs),
]);
console.log(`Data: ${description}. ${await threadCount()} threads. ${describeMachine()}.\n`);
console.log(markdownTable([["Milliseconds", "median", "least", "most", "runs"], ...rows]));
