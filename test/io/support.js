import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, expect } from "vitest";
import { CytosolError, Embedding, Factor, Graph, Matrix, Table } from "../../src/index.ts";
import { toCells } from "../support/matrices.js";
import { python } from "../support/tools.js";

/** Returns a function that makes a new folder with some files. All are removed after the tests. */
export function scratchFolders() {
  const root = mkdtempSync(join(tmpdir(), "cytosol-io-"));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return (files = {}) => {
    const folder = mkdtempSync(join(root, "case-"));
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
    return folder;
  };
}

/** Runs a script of test/io in a folder, and returns the JSON that it prints. */
export function runPython(script, folder) {
  const options = { cwd: folder, encoding: "utf8", env: { ...process.env, MPLBACKEND: "Agg" }, maxBuffer: 1 << 26 };
  return JSON.parse(execFileSync(python, ["-W", "ignore", join(import.meta.dirname, script)], options));
}

export async function expectError(promise, code, message) {
  const error = await promise.then(
    () => "no error",
    (error) => error,
  );
  expect(error).toBeInstanceOf(CytosolError);
  expect(error.message).toMatch(message);
  expect(error.code).toBe(code);
}

/** Any part of a Dataset as nested arrays, which keep types, names and order. */
export async function snapshot(value) {
  if (value instanceof Matrix) return ["Matrix", value.kind, value.nGenes, value.isSparse, await toCells(value)];
  if (value instanceof Table) return ["Table", value.length, await snapshot([...value.columns])];
  if (ArrayBuffer.isView(value)) return [value.constructor.name, ...value];
  if (Array.isArray(value)) return Promise.all(value.map(snapshot));
  if (typeof value !== "object" || value === null) return value;
  const type = [Embedding, Factor, Graph].find((type) => value instanceof type)?.name ?? "object";
  return [type, await snapshot(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))];
}
