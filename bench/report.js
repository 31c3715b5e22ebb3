// What report.html adds to `cytosol run`: its size, and its share of the time.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { program } from "commander";
import { count } from "./arguments.js";
import { benchmarkData } from "./data/index.js";
import { describeMachine } from "./machine.js";
import { markdownTable } from "./markdown.js";

const MAIN = fileURLToPath(new URL("../dist/bundle/cli/main.js", import.meta.url));
const TARGET_CELLS = 100_000;

const { cells, input, runs } = program
  .option("--cells <n>", "cells to analyse", count, TARGET_CELLS)
  .option("--input <path>", "data to analyse instead")
  .option("--runs <n>", "runs, of which the median is shown", count, 3)
  .parse()
  .opts();
const { path, description } = input ? { path: input, description: input } : await benchmarkData(cells);

function measure() {
  const folder = mkdtempSync(join(tmpdir(), "cytosol-bench-"));
  try {
    execFileSync(process.execPath, [MAIN, "run", path, "-o", folder, "--quiet"], { stdio: "inherit" });
    const { seconds, ...record } = JSON.parse(readFileSync(join(folder, "run.json"), "utf8"));
    const { report, ...steps } = seconds;
    const rest = Object.values(steps).reduce((total, time) => total + time);
    return { ...record, report, rest, bytes: statSync(join(folder, "report.html")).size };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const results = Array.from({ length: runs }, measure).sort((a, b) => a.report / a.rest - b.report / b.rest);
const { report, rest, bytes, clusters, threads } = results[runs >> 1];
console.log(`${description}: ${clusters} clusters, ${threads} threads, median of ${runs}. ${describeMachine()}\n`);
console.log(
  markdownTable([
    ["report.html", "Measured", `Target for ${TARGET_CELLS.toLocaleString("en")} cells`],
    ["Size", `${(bytes / 1e6).toFixed(1)} MB`, "under 15 MB"],
    [
      "Time added",
      `${((100 * report) / rest).toFixed(1)}% (${report.toFixed(2)} s on ${rest.toFixed(1)} s)`,
      "under 15%",
    ],
  ]),
);
