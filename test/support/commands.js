// Runs the built command line, and writes small inputs for it.
import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Papa from "papaparse";
import { afterAll } from "vitest";
import { toCells } from "./matrices.js";

export const MAIN = join(import.meta.dirname, "../../dist/bundle/cli/main.js");

/** Resolves when a program has ended by itself. `onStart` is given the child process. */
export function execute(program, args, { onStart, ...options } = {}) {
  const child = spawn(program, args, { timeout: 100_000, killSignal: "SIGKILL", ...options });
  const result = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      result[name] += text;
    });
  }
  onStart?.(child);
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => resolve({ ...result, code: code ?? signal }));
  });
}

/** A folder that lasts for the test file, with `cytosol(...)`, which runs in it. */
export function workingFolder() {
  const cwd = mkdtempSync(join(tmpdir(), "cytosol-test-"));
  afterAll(() => rmSync(cwd, { recursive: true, force: true }));
  const path = (...parts) => join(cwd, ...parts);
  return {
    path,
    text: (name) => readFileSync(path(name), "utf8"),
    cytosol: (line, options) =>
      execute(process.execPath, [MAIN, ...line.split(" ").filter(Boolean)], { cwd, ...options }),
  };
}

export const parseCsv = (text) => Papa.parse(text, { header: true, skipEmptyLines: true }).data;

/** Writes counts as a Cell Ranger 2 folder. `edit` may change each file's text. */
export async function writeMtxFolder(folder, data, edit = {}) {
  const entries = (await toCells(data.counts)).flatMap((counts, cell) =>
    counts.flatMap((count, gene) => (count > 0 ? [`${gene + 1} ${cell + 1} ${count}`] : [])),
  );
  const files = {
    "matrix.mtx": [
      "%%MatrixMarket matrix coordinate real general",
      `${data.nGenes} ${data.nCells} ${entries.length}`,
      ...entries,
    ],
    "genes.tsv": Array.from(data.genes, ({ id, symbol }) => `${id}\t${symbol}`),
    "barcodes.tsv": data.cells.strings("barcode"),
  };
  mkdirSync(folder, { recursive: true });
  for (const [name, lines] of Object.entries(files)) {
    const text = `${lines.join("\n")}\n`;
    writeFileSync(join(folder, name), edit[name]?.(text) ?? text);
  }
}
