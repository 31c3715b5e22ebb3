// How a CPU-bound map scales to two threads, and what a task costs beside BiocParallel. Every time includes starting
// and stopping the workers.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { parallelMap, processes, serial, threads } from "cytosol/parallel";
import { describeMachine } from "./machine.js";
import { markdownTable } from "./markdown.js";

const TASKS = 1000;
const count = (length) => Array.from({ length }, (_, index) => index);

async function timed(work) {
  const start = performance.now();
  return { result: await work(), seconds: (performance.now() - start) / 1000 };
}

/** The number of random points that fall in a quarter circle. */
function monteCarlo(_, { random }) {
  let inside = 0;
  for (let point = 0; point < 4e6; point++) {
    const x = random.uniform();
    const y = random.uniform();
    inside += Number(x * x + y * y < 1);
  }
  return inside;
}

async function scaling() {
  const run = (backend) => timed(() => parallelMap(count(128), monteCarlo, { backend }));
  const [one, two] = [await run(serial()), await run(threads(2))];
  assert.deepEqual(two.result, one.result);
  return [
    ["CPU-bound map of 128 items", "Seconds", "Speed-up", "Target"],
    ["serial()", one.seconds.toFixed(2), "", ""],
    ["threads(2)", two.seconds.toFixed(2), (one.seconds / two.seconds).toFixed(2), "1.8"],
  ];
}

async function overhead() {
  const peer = spawnSync("Rscript", [fileURLToPath(new URL("parallel.R", import.meta.url)), TASKS], {
    encoding: "utf8",
  });
  if (peer.status !== 0)
    console.error("BiocParallel did not run. Install it with: apt-get install r-bioc-biocparallel");
  const [theirs, version] = peer.status === 0 ? peer.stdout.split(" ") : [];
  const rows = [["1,000 one-item tasks", "Seconds", "Times less", "Target"]];
  if (theirs) rows.push([`BiocParallel ${version}, MulticoreParam(2)`, Number(theirs).toFixed(2), "", ""]);
  for (const backend of [threads(2), processes(2)]) {
    const runs = [];
    for (const _ of count(3))
      runs.push(await timed(() => parallelMap(count(TASKS), (item) => item + 1, { backend, tasks: TASKS })));
    for (const { result } of runs) assert.deepEqual(result, count(TASKS + 1).slice(1));
    const median = runs.map(({ seconds }) => seconds).sort((a, b) => a - b)[1];
    rows.push([`${backend.name}(2), median of 3`, median.toFixed(2), theirs ? (theirs / median).toFixed(1) : "", "10"]);
  }
  return rows;
}

console.log(`${describeMachine()}\n`);
console.log(`${markdownTable(await overhead())}\n`);
console.log(markdownTable(await scaling()));
