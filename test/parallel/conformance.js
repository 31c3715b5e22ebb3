// What every back end must do alike. `make(workers)` gives one.
import { writeFileSync } from "node:fs";
import * as cytosol from "../../dist/bundle/index.js";
import { ParallelError, parallelIterate, parallelMap, parallelMapSettled, serial } from "../../dist/bundle/parallel.js";
import { count, failureOf, lines, statuses, task, until } from "./support.js";

const onWarning = () => {};

export function conform(it, { make, path, stopsBusyLoops = true }) {
  const options = (rest, workers = 2) => ({ backend: make(workers), onWarning, ...rest });

  it("keeps the items' order, whatever order they finish in", async ({ expect }) => {
    const slowFirst = async (item, { index, shared }) => {
      await new Promise((resolve) => setTimeout(resolve, index === 0 ? 200 : 0));
      return [index, item + shared.suffix];
    };
    const fractions = [];
    const onProgress = ({ fraction }) => fractions.push(fraction);
    const results = await parallelMap(
      [..."abcde"],
      slowFirst,
      options({ shared: { suffix: "!" }, tasks: 3, onProgress }),
    );
    expect(results).toEqual([..."abcde"].map((item, index) => [index, `${item}!`]));
    expect(fractions).toEqual(fractions.toSorted());
    expect(fractions.at(-1)).toBe(1);
  });

  it("keeps finished work and the worker's stack, and redoes only what failed", async ({ expect }) => {
    const shared = { trace: path("redo"), failing: [1, 4] };
    const error = await failureOf(parallelMap(count(6), task("traced"), options({ shared, tasks: 2 })));
    expect(error).toBeInstanceOf(ParallelError);
    expect(error).toMatchObject({
      code: "TASKS_FAILED",
      message: expect.stringMatching(/2 of 6 items.*item 1: 1 is out of range/s),
    });
    expect(statuses(error.results)).toEqual(["done", "failed", "done", "done", "failed", "done"]);
    expect(error.results[5].value).toBe(50);
    expect(error.results[4].error).toBeInstanceOf(RangeError);
    expect(error.results[4].error.stack).toMatch(/traced .*tasks\.js:\d+/);

    expect(await parallelMap(count(6), task("traced"), options({ shared, redo: error }))).toEqual([
      0, 10, 20, 30, 40, 50,
    ]);
    expect(lines(shared.trace).sort().join("")).toBe("01123445");
  });

  it("retries only what failed", async ({ expect }) => {
    const shared = { trace: path("retries"), failing: [1] };
    expect(await parallelMap(count(3), task("traced"), options({ shared, retries: 1, tasks: 1 }))).toEqual([0, 10, 20]);
    expect(lines(shared.trace).sort().join("")).toBe("0112");
  });

  it("stops at the first error when asked", async ({ expect }) => {
    const shared = { trace: path("stop"), failing: [1], held: [2], gate: path("stop-gate") };
    const outcomes = await parallelMapSettled(
      count(4),
      task("traced"),
      options({ shared, stopOnError: true, tasks: 1 }),
    );
    expect(statuses(outcomes)).toEqual(["done", "failed", "skipped", "skipped"]);
  });

  it("times out one item, and runs the rest of its task", async ({ expect }) => {
    const hang = async (item) => {
      while (item === "spin");
      if (item === "wait") await new Promise(() => {});
      return item;
    };
    const items = ["a", stopsBusyLoops ? "spin" : "wait", "b"];
    const outcomes = await parallelMapSettled(items, hang, options({ timeout: 1500, tasks: 1 }));
    expect(outcomes).toMatchObject([{ value: "a" }, { error: { code: "TIMEOUT" } }, { value: "b" }]);
  });

  it("aborts work under way, and keeps what was done", async ({ expect }) => {
    const controller = new AbortController();
    const shared = { trace: path("abort"), held: [1], gate: path("abort-gate") };
    const done = [];
    const onOutcome = (_, index) => done.push(index);
    const call = failureOf(
      parallelMap(count(3), task("traced"), options({ shared, tasks: 1, signal: controller.signal, onOutcome })),
    );
    await until(() => done.length === 1 && lines(shared.trace).length === 2);
    controller.abort("enough");
    const error = await call;
    writeFileSync(shared.gate, "");
    expect(error).toMatchObject({ name: "AbortError", code: "ABORTED", cause: "enough" });
    expect(statuses(error.results)).toEqual(["done", "skipped", "skipped"]);
  });

  it("draws the same random numbers for any number of workers and any chunking", async ({ expect }) => {
    const draw = (_, { random }) => [
      random.uniform(),
      random.normal(),
      random.integer(1000),
      random.shuffle("abcdef").join(""),
    ];
    const expected = await parallelMap(count(6), draw, { backend: serial(), seed: 7 });
    const runs = [
      [1, 1],
      [2, 2],
      [3, 4],
    ].map(([workers, tasks]) => parallelMap(count(6), draw, options({ seed: 7, tasks }, workers)));
    for (const results of await Promise.all(runs)) expect(results).toEqual(expected);
    expect(new Set(expected.map(String)).size).toBe(6);
  });

  it("passes Datasets, Tables and typed arrays to cytosol and back", async ({ expect }) => {
    const data = await cytosol.simulate({ cells: 120, genes: 300, types: 2 });
    const part = data.selectCells(count(40));
    const work = async (sample, { cytosol, shared }) => {
      const measured = await cytosol.normalize(await cytosol.qcMetrics(sample));
      return { measured, weights: shared.map((value) => 2 * value) };
    };
    const shared = Float32Array.of(1, 2);
    const [{ measured, weights }] = await parallelMap([part], work, options({ shared }));
    const expected = (await work(part, { cytosol, shared })).measured;
    const genes = data.genes.strings("id").slice(0, 20);
    expect(measured).toBeInstanceOf(cytosol.Dataset);
    expect(measured.cells.toCsv()).toBe(expected.cells.toCsv());
    expect(await cytosol.expression(measured, genes)).toEqual(await cytosol.expression(expected, genes));
    expect(weights).toEqual(Float32Array.of(2, 4));
  });

  it("logs with level, time and memory, and fails a result that cannot travel", async ({ expect }) => {
    const entries = [];
    const chatty = (item, { log }) => {
      log.debug("hidden");
      log.warn(`look at ${item}`);
      return { callback() {} };
    };
    const logDir = path("logs");
    const [outcome] = await parallelMapSettled(
      ["x"],
      chatty,
      options({ logDir, onLog: (entry) => entries.push(entry) }),
    );
    expect(outcome.error).toMatchObject({
      code: "NOT_PORTABLE",
      message: expect.stringContaining("The result.callback is a function"),
    });
    expect(entries.map(({ level }) => level)).toEqual(["info", "warn", "error"]);
    expect(entries[1]).toMatchObject({ task: 0, index: 0, message: "look at x", time: expect.any(Date) });
    expect(lines(`${logDir}/task-0.log`)[1]).toMatch(/^\d{4}-.*Z WARN +\d+ MiB item 0: look at x$/);
  });

  it("reduces an async iterator in order", async ({ expect }) => {
    async function* letters() {
      yield* "abc";
    }
    const reduce = (text, letter) => text + letter;
    expect(await parallelIterate(letters(), (letter) => letter.toUpperCase(), options({ reduce, initial: ">" }))).toBe(
      ">ABC",
    );
  });
}
