// Times `write` in each format, and `read` on the tables of counts that it wrote, at two sizes.
import { execFileSync } from "node:child_process";
import { closeSync, fsyncSync, mkdtempSync, openSync, readdirSync, readSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { program } from "commander";
import { configure, read, write } from "cytosol";
import { count } from "./arguments.js";
import { benchmarkData } from "./data/index.js";
import { describeMachine } from "./machine.js";
import { markdownTable } from "./markdown.js";

const OUTPUTS = {
  "data.h5ad": {},
  "compressed.h5ad": { compress: true },
  "data.h5": {},
  folder: {},
  "genes.csv": {},
  "genes.csv.gz": {},
  "cells.csv": { rows: "cells" },
};
const READER = fileURLToPath(new URL("formats/read-cytosol.js", import.meta.url));

const { cells, threads } = program
  .name("npm run bench:tables --")
  .option("--cells <n>", "in the large files; the small have a tenth", count, 10_000)
  .option("--threads <n>", "default: 2", count, 2)
  .parse()
  .opts();

const seconds = (value) => `${value.toFixed(2)} s`;
const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;

function sizeOf(path) {
  if (!statSync(path).isDirectory()) return statSync(path).size;
  return readdirSync(path).reduce((sum, name) => sum + sizeOf(join(path, name)), 0);
}

/** Gigabytes that were just written are still on their way to the disk, which is not what is being timed. */
function settle(path) {
  const file = openSync(path, "r+");
  fsyncSync(file);
  for (const buffer = Buffer.alloc(1 << 22); readSync(file, buffer) > 0; );
  closeSync(file);
}

/** Reading has a process of its own, for its peak memory. */
async function measure(data, name) {
  const folder = mkdtempSync(join(tmpdir(), "cytosol-bench-"));
  try {
    const path = join(folder, name);
    const start = performance.now();
    await write(data, path, { ...OUTPUTS[name], onWarning() {} });
    const writing = (performance.now() - start) / 1000;
    if (name.includes(".csv")) settle(path);
    const reading = name.includes(".csv") && JSON.parse(execFileSync(process.execPath, [READER, path, threads]));
    return { writing, bytes: sizeOf(path), reading };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

configure({ threads });
const { path, description } = await benchmarkData(cells);
const large = await read(path);
const small = large.filterCells((_, cell) => cell % 10 === 0);

const writes = [["Write", "Time", "Size"]];
const reads = [
  ["Read", "Time", "÷ a tenth", "Matrix", "Peak", "÷ matrix", "Growth"],
  ["target", "", "≤ about 10", "", "", "≤ 2", "≤ 2"],
];
for (const name of Object.keys(OUTPUTS)) {
  const { reading: few } = await measure(small, name);
  const { writing, bytes, reading: many } = await measure(large, name);
  writes.push([name, seconds(writing), megabytes(bytes)]);
  if (!many) continue;
  const growth = (many.addedBytes - few.addedBytes) / (many.matrixBytes - few.matrixBytes);
  const [slower, peak] = [many.seconds / few.seconds, many.addedBytes / many.matrixBytes];
  const memory = [many.matrixBytes, many.addedBytes].map(megabytes);
  reads.push([name, seconds(many.seconds), slower.toFixed(2), ...memory, peak.toFixed(2), growth.toFixed(2)]);
}
console.log(`Data: ${description}. ${threads} threads, one run each. ${describeMachine()}.\n`);
console.log(`${markdownTable(writes)}\n\n${markdownTable(reads)}`);
console.log(`
Peak is resident memory above that of the process before the call, so it has the engine, its workers and their buffers.
Growth is the peak that each further byte of matrix adds, from the small file to the large.`);
