import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { afterAll, expect } from "vitest";
import { CytosolError, Embedding, Factor, Graph, Matrix, read, Table } from "../../src/index.ts";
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
  if (ArrayBuffer.isView(value)) return [value.constructor.name].concat(Array.from(value));
  if (Array.isArray(value)) return Promise.all(value.map(snapshot));
  if (typeof value !== "object" || value === null) return value;
  const type = [Embedding, Factor, Graph].find((type) => value instanceof type)?.name ?? "object";
  return [type, await snapshot(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))];
}

/** What `read` gives, and its warnings. */
export async function readNoting(source, options) {
  const warnings = [];
  return { data: await read(source, { ...options, onWarning: ({ message }) => warnings.push(message) }), warnings };
}

/** Cuts `bytes` or changes some of them, and expects of `open` a result or an error that is no bug's. */
export function expectToSurviveDamage(bytes, open, numRuns) {
  const place = fc.noBias(fc.nat(bytes.length - 1));
  const change = fc.tuple(place, fc.oneof(fc.nat(255), fc.constantFrom(0, 127, 255)), fc.constantFrom(1, 1, 2, 4));
  const property = fc.asyncProperty(
    fc.constantFrom("cut", "change", "change", "change"),
    place,
    fc.array(change, { minLength: 1, maxLength: 3 }),
    async (mode, end, changes) => {
      const broken = Uint8Array.from(mode === "cut" ? bytes.subarray(0, end) : bytes);
      for (const [at, byte, count] of mode === "cut" ? [] : changes) broken.fill(byte, at, at + count);
      await open(broken).catch((error) => {
        if (!(error instanceof CytosolError) || ["INTERNAL", "WORKER_DIED"].includes(error.code)) throw error;
      });
    },
  );
  return fc.assert(property, { seed: 4, numRuns, endOnFailure: true });
}
