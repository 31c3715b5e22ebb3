// Runs the standard workflow in cytosol and in its peers, one process after another, and prints a Markdown table.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { program } from "commander";
import { count } from "./arguments.js";
import { benchmarkData } from "./data/index.js";
import { describeMachine } from "./machine.js";
import { report } from "./peers/report.js";
import { tools } from "./peers/tools.js";

const peerNames = Object.keys(tools).filter((name) => name !== "cytosol");

function parsePeers(text) {
  const names = text === "none" ? [] : text.toLowerCase().replace("scran.js", "scran").split(",");
  const unknown = names.find((name) => !(name in tools));
  if (unknown !== undefined) program.error(`There is no peer "${unknown}". There are: ${peerNames.join(", ")}.`);
  return names;
}

function environment(threads) {
  // These two would hold OpenBLAS to an older processor's kernels.
  const { OPENBLAS_CORETYPE: _core, OPENBLAS_L2_SIZE: _cache, ...inherited } = process.env;
  const limits = ["OMP", "OPENBLAS", "MKL", "NUMBA"].map((library) => [`${library}_NUM_THREADS`, String(threads)]);
  return { ...inherited, ...Object.fromEntries(limits) };
}

/** A tool's script takes the input, the thread count, and a path at which to leave its result as JSON. */
function measure(name, input, threads) {
  const { command, install } = tools[name]();
  if (!command) return { name, problem: `skipped. To install it: \`${install}\`` };
  console.error(`Running ${name}`);
  const folder = mkdtempSync(join(tmpdir(), "cytosol-bench-"));
  try {
    const output = join(folder, "result.json");
    const { status, signal } = spawnSync(command[0], [...command.slice(1), input, String(threads), output], {
      env: environment(threads),
      stdio: ["ignore", 2, 2],
    });
    if (status === 0) return { name, ...JSON.parse(readFileSync(output, "utf8")) };
    process.exitCode = 1;
    return { name, problem: `failed (${signal ?? `exit code ${status}`})` };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const { cells, peers, input, threads } = program
  .name("npm run bench:peers --")
  .option("--cells <n>", "cells in the generated data", count, 100_000)
  .option("--input <file>", "a Cell Ranger 3 .h5 to use instead")
  .option("--peers <names>", 'separated by commas, or "none"', parsePeers, peerNames)
  .option("--threads <n>", "for each tool that can use them", count, 2)
  .parse()
  .opts();

// npm runs scripts from the package's root, and keeps the user's folder in INIT_CWD.
const data = input
  ? { path: resolve(process.env.INIT_CWD ?? ".", input), description: input }
  : await benchmarkData(cells);
if (!existsSync(data.path)) program.error(`There is no file ${data.path}.`);

const results = [...new Set(["cytosol", ...peers])].map((name) => measure(name, data.path, threads));
console.log(`Data: ${data.description}. ${threads} threads, one run each. ${describeMachine()}.\n`);
console.log(report(results));
