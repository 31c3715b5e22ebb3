// Runs the standard workflow in each runtime, one process after another, and prints a Markdown table.
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { program } from "commander";
import { chromium as launcher } from "playwright-core";
import { ISOLATION, serveFolder } from "../test/support/server.js";
import { chromium } from "../test/support/tools.js";
import { count } from "./arguments.js";
import { benchmarkData } from "./data/index.js";
import { describeMachine } from "./machine.js";
import { markdownTable } from "./markdown.js";

const inRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const DENO = inRoot("node_modules/.bin/deno");

async function output(command, ...args) {
  const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1" };
  return (await promisify(execFile)(command, args, { env })).stdout;
}

async function inProcess(name, command, input, threads) {
  return { name, ...JSON.parse(await output(...command, inRoot("bench/runtimes/run.js"), input, String(threads))) };
}

const inNode = (...job) => inProcess(`Node ${process.versions.node}`, [process.execPath], ...job);

/** Without a second core for V8's compiler and garbage collector. */
const onOneCore = (...job) =>
  inProcess("The same, on one core", ["taskset", "--cpu-list", "0", process.execPath], ...job);

/** What cores lose by working at once, with no threads to blame: each runs a process of its own. */
async function sideBySide(input, processes) {
  const [result] = await Promise.all(Array.from({ length: processes }, () => inNode(input, 1)));
  return { ...result, name: `${processes} processes at once` };
}

async function inDeno(...job) {
  const version = (await output(DENO, "--version")).split(" ")[1];
  return inProcess(`Deno ${version}`, [DENO, "run", "--no-lock", "--no-prompt", "--allow-read"], ...job);
}

/** On an isolated page's own thread, from a file chosen in an <input>. */
async function inChromium(input, threads) {
  const [server, browser] = [
    await serveFolder(inRoot(""), ISOLATION),
    await launcher.launch({ executablePath: chromium }),
  ];
  try {
    const page = await browser.newPage();
    await page.goto(`${server.url}bench/runtimes/page.html`);
    await page.setInputFiles("input", input);
    const result = await page.evaluate(
      `import("/bench/runtimes/workflow.js").then(({ timeWorkflow }) => timeWorkflow(document.querySelector("input").files[0], ${threads}))`,
    );
    return { name: `Chromium ${browser.version().split(".")[0]}`, ...result };
  } finally {
    await browser.close();
    server.close();
  }
}

const { cells, threads, runs } = program
  .name("npm run bench:runtimes --")
  .option("--cells <n>", "cells in the generated data", count, 100_000)
  .option("--threads <n>", "for all but the run on one thread", count, 2)
  .option("--runs <n>", "of each runtime, of which the one with the median total is shown", count, 9)
  .parse()
  .opts();

const data = await benchmarkData(cells);
const cases = [
  [inNode, threads],
  [inNode, 1],
  ...(process.platform === "linux" ? [[onOneCore, 1]] : []),
  [sideBySide, threads],
  [inDeno, threads],
];
if (chromium) cases.push([inChromium, threads]);
else console.error("Chromium is skipped: set CYTOSOL_CHROMIUM.");

// Runtimes take turns, so that a slow minute of the machine does not fall on one alone.
const results = cases.map(() => []);
for (let run = 1; run <= runs; run++) {
  console.error(`Run ${run} of ${runs}`);
  for (const [index, [measure, threads]] of cases.entries()) results[index].push(await measure(data.path, threads));
}

const total = ({ seconds }) => Object.values(seconds).reduce((sum, step) => sum + step);
const bits = ({ hashes }) => createHash("sha256").update(JSON.stringify(hashes)).digest("hex").slice(0, 8);
const medians = results.map((own) => own.toSorted((a, b) => total(a) - total(b))[runs >> 1]);
const steps = Object.keys(medians[0].seconds);
const rows = medians.map((result) => [
  result.name,
  String(result.threads),
  ...[...steps.map((step) => result.seconds[step]), total(result)].map((seconds) => seconds.toFixed(2)),
  `${(total(result) / total(medians[0])).toFixed(2)}×`,
  result.cpuSeconds?.toFixed(2) ?? "",
  bits(result),
]);

console.log(`Data: ${data.description}. Runs of each: ${runs}, of which the median. ${describeMachine()}.\n`);
console.log(markdownTable([["Seconds", "threads", ...steps, "total", "÷ first row", "CPU", "fingerprint"], ...rows]));
if (new Set(results.flat().map(bits)).size > 1) program.error("\nThe runs' results differ.");
console.log("\nEvery run gave the same bits: PCA, both graphs, clusters, UMAP and markers.");
