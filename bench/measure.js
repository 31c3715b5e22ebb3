// What the benchmarks in methods/ share.
import { execFileSync } from "node:child_process";
import { configure } from "cytosol";
import { peakBytes } from "./machine.js";
import { markdownTable } from "./markdown.js";

configure({ threads: 2 });

/** A smoke run, whose figures mean nothing. */
export const small = process.argv.includes("--small");

/** The result of `work`, and its wall time. */
export async function timed(work) {
  const start = performance.now();
  const result = await work();
  return { result, seconds: (performance.now() - start) / 1000 };
}

/**
 * Calls `module`'s export `name` in a new process, so that the peak memory is that call's alone. `input` and the result
 * go through JSON. Gives `{ result, seconds, peakBytes }`.
 */
export function inOwnProcess(module, name, input) {
  const script = `const { measureCall } = await import(${JSON.stringify(import.meta.url)});
    await measureCall(...${JSON.stringify([String(module), name, input])});`;
  const options = { stdio: ["ignore", "pipe", "inherit"], maxBuffer: 2 ** 28 };
  return JSON.parse(execFileSync(process.execPath, ["--input-type=module", "--eval", script], options));
}

export async function measureCall(module, name, input) {
  const { [name]: work } = await import(module);
  console.log(JSON.stringify({ ...(await timed(() => work(input))), peakBytes: peakBytes() }));
}

export const figure = (value) => Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 12 });
export const gigabytes = (bytes) => `${figure(bytes / 1e9)} GB`;

/** A row for `printMeasures` that sets our seconds beside a baseline's. */
export function speedup(measure, ours, baseline, target) {
  const [unit, scale] = ours < 0.01 ? ["ms", 1000] : ["s", 1];
  const time = (seconds) => `${figure(scale * seconds)} ${unit}`;
  return [measure, time(ours), time(baseline), `${figure(baseline / ours)}×`, target ? `${target}×` : ""];
}

/** Each row is a measure, our figure, the baseline's, their ratio and the target, as text. Later cells may be absent. */
export function printMeasures(rows) {
  const header = ["Measure", "Ours", "Original", "Ratio", "Target"];
  console.log(markdownTable([header, ...rows.map((row) => header.map((_, column) => row[column] ?? ""))]));
}
