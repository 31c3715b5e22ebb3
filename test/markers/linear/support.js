import { expect } from "vitest";
import { Table } from "../../../src/index.ts";
import { expectClose } from "../../support/numbers.js";

export const pluck = (rows, name) => rows.map((row) => row[name] ?? Number.NaN);
export const tableOf = (rows, names) => new Table(names.map((name) => [name, pluck(rows, name)]));

/** To `tolerance` in log10, down to 1e-300. */
export function expectPValues(actual, expected, tolerance) {
  const log = (p) => Math.log10(Math.max(p, 1e-300));
  expect(actual.length).toBe(expected.length);
  const errors = Array.from(expected, (p, at) => (Object.is(p, actual[at]) ? 0 : log(actual[at]) - log(p)));
  expectClose(errors, new Float64Array(errors.length), tolerance);
}

/** Options that collect the warnings' messages in `messages`. */
export function listening() {
  const messages = [];
  return { messages, onWarning: ({ message }) => messages.push(message) };
}

export function shuffled(values, random) {
  const keys = Array.from(values, () => random());
  return [...keys.keys()].sort((a, b) => keys[a] - keys[b]).map((index) => values[index]);
}

export const shareBelow = (values, limit) =>
  values.filter((value) => value < limit).length / values.filter((value) => !Number.isNaN(value)).length;

/** Kolmogorov's distance from the uniform distribution, times √n. It passes 1.63 once in a hundred. */
export function distanceFromUniform(values) {
  const { length } = values;
  const gaps = values.toSorted((a, b) => a - b).map((value, at) => Math.abs(value - (at + 0.5) / length));
  return Math.sqrt(length) * (Math.max(...gaps) + 0.5 / length);
}

/** Runs `work(options)` to the end, and again with an abort at its first progress. */
export async function expectProgressAndAbort(work) {
  const fractions = [];
  await work({ onProgress: ({ fraction }) => fractions.push(fraction) });
  expect(fractions.at(-1)).toBe(1);
  expect(fractions.length).toBeGreaterThan(1);
  const controller = new AbortController();
  const aborted = work({ signal: controller.signal, onProgress: () => controller.abort() });
  await expect(aborted).rejects.toMatchObject({ code: "ABORTED" });
}
