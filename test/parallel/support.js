// Workers load the package that their parent has. These tests use the bundle, as Node does, since it loads quickly.
import { existsSync, readFileSync } from "node:fs";
import { expect, vi } from "vitest";

export const PARALLEL = new URL("../../dist/bundle/parallel.js", import.meta.url).href;
export const TASKS = new URL("tasks.js", import.meta.url);

export const task = (name) => ({ module: TASKS, export: name });
export const count = (length) => Array.from({ length }, (_, index) => index);
export const statuses = (outcomes) => outcomes.map(({ status }) => status);
export const lines = (path) => (existsSync(path) ? readFileSync(path, "utf8").split("\n").filter(Boolean) : []);
export const until = (test) => vi.waitFor(() => expect(test()).toBeTruthy(), { timeout: 60_000, interval: 50 });

export function failureOf(promise) {
  return promise.then(
    () => expect.unreachable("the call should have failed"),
    (error) => error,
  );
}
