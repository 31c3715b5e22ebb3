import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import {
  parallelChunks,
  parallelIterate,
  parallelMap,
  parallelMapSettled,
  serial,
} from "../../dist/bundle/parallel.js";
import { execute, workingFolder } from "../support/commands.js";
import { count, failureOf, lines, PARALLEL, statuses, TASKS, task, until } from "./support.js";

const { path } = workingFolder();
const backend = serial();

describe("a checkpoint", () => {
  it("resumes after kill -9, on another back end", async () => {
    const options = {
      checkpoint: path("killed"),
      shared: { trace: path("killed.txt"), held: [3], gate: path("gate") },
    };
    const program = `const { parallelMap, threads } = await import(${JSON.stringify(PARALLEL)});
      const options = { ...${JSON.stringify(options)}, backend: threads(1) };
      await parallelMap([0, 1, 2, 3, 4], { module: ${JSON.stringify(TASKS)}, export: "traced" }, options);`;
    const onStart = (child) => until(() => lines(options.shared.trace).includes("3")).then(() => child.kill("SIGKILL"));
    expect((await execute(process.execPath, ["--input-type=module", "-e", program], { onStart })).code).toBe("SIGKILL");
    writeFileSync(options.shared.gate, "");
    expect(await parallelMap(count(5), task("traced"), { ...options, backend, tasks: 2 })).toEqual([0, 10, 20, 30, 40]);
    expect(lines(options.shared.trace).join("")).toBe("012334");
  });

  it.each([
    ["cut off", (file) => truncateSync(file, statSync(file).size - 5)],
    ["corrupt", (file) => writeFileSync(file, readFileSync(file, "latin1").replace(",20]", ",21]"), "latin1")],
  ])("runs again an item whose record is %s", async (name, damage) => {
    const options = { backend, checkpoint: path(name), shared: { trace: path(`${name}.txt`) } };
    await parallelMap(count(3), task("traced"), options);
    damage(
      path(
        name,
        readdirSync(path(name)).find((file) => file.endsWith(".bin")),
      ),
    );
    for (const _ of count(2)) expect(await parallelMap(count(3), task("traced"), options)).toEqual([0, 10, 20]);
    expect(lines(options.shared.trace).join("")).toBe("0122");
  });

  it("is refused when anything that shapes a result has changed", async () => {
    const options = { backend, checkpoint: path("changed"), shared: { k: 1 } };
    const same = (item) => item;
    await parallelMap([1, 2], same, options);
    const changes = [
      [() => parallelMap([1, 3], same, options), "item 1 has changed"],
      [() => parallelMap([1, 2, 3], same, options), "another number of items"],
      [() => parallelMap([1, 2], (item) => -item, options), "another function"],
      [() => parallelMap([1, 2], same, { ...options, shared: { k: 2 } }), "shared arguments"],
      [() => parallelMap([1, 2], same, { ...options, seed: 1 }), "another seed"],
      [() => parallelChunks([1, 2, 3], same, { ...options, chunkSize: 2 }), "another chunk size"],
    ];
    for (const [call, words] of changes)
      expect(await failureOf(call())).toMatchObject({
        code: "CHECKPOINT_MISMATCH",
        message: expect.stringContaining(words),
      });
    expect(await parallelMap([1, 2], same, { ...options, retries: 2, timeout: 60_000 })).toEqual([1, 2]);
  });

  it("lets a failed item be repaired", async () => {
    const options = { backend, checkpoint: path("repaired") };
    const parse = (text) => JSON.parse(text);
    expect(statuses(await parallelMapSettled(["1", "{"], parse, options))).toEqual(["done", "failed"]);
    expect(await parallelMap(["1", "2"], parse, options)).toEqual([1, 2]);
  });

  it("resumes an iterator's reduction", async () => {
    const shared = { trace: path("iterated.txt"), failing: [2] };
    const options = { backend, checkpoint: path("iterated"), shared, reduce: (a, b) => `${a} ${b}` };
    await failureOf(parallelIterate(count(4), task("traced"), options));
    expect(await parallelIterate(count(4), task("traced"), options)).toBe("0 10 20 30");
    expect(lines(shared.trace).join("")).toBe("01232");
    await expect(parallelIterate([0, 5], task("traced"), options)).rejects.toThrow("item 1 has changed");
  });
});
