import { mkdirSync } from "node:fs";
import { afterEach, describe, expect, it } from "vitest";
import { configure, simulate } from "../../dist/bundle/index.js";
import {
  createWorker,
  defaultBackend,
  parallelMap,
  parallelMapSettled,
  processes,
  serial,
  setDefaultBackend,
  threads,
} from "../../dist/bundle/parallel.js";
import { execute, workingFolder } from "../support/commands.js";
import { describeIf } from "../support/shared.js";
import { conform } from "./conformance.js";
import { count, lines, PARALLEL, task, until } from "./support.js";

const { path } = workingFolder();

/** A back end as someone else would write it, from the public interface alone. */
function custom(workers) {
  async function open({ setup }) {
    const run = createWorker(structuredClone(setup));
    const stopped = (signal) => new Promise((resolve) => signal.addEventListener("abort", resolve));
    return {
      capacity: workers,
      run: (task, events) => Promise.race([run(task, events), stopped(events.signal)]),
      async close() {},
    };
  }
  return { name: "custom", open };
}

describe.each([
  ["serial", serial, false],
  ["threads", threads, true],
  ["processes", processes, true],
  ["custom", custom, false],
])("%s", (name, make, stopsBusyLoops) => {
  mkdirSync(path(name));
  conform(it, { make, stopsBusyLoops, path: (file) => path(name, file) });
});

describe("a worker that dies", () => {
  it("is reported with its task, its end and the tail of its logs, and costs one item", async () => {
    const shared = { trace: path("dying"), dying: [1] };
    const outcomes = await parallelMapSettled(count(3), task("traced"), { backend: processes(1), tasks: 1, shared });
    expect(outcomes).toMatchObject([{ value: 0 }, { error: { code: "WORKER_DIED" } }, { value: 20 }]);
    expect(outcomes[1].error.message).toMatch(/task 0 .*SIGKILL.*last words.*about to use too much memory/s);
  });

  it.each([threads, processes])("is replaced after process.exit or a stray exception, in %o", async (make) => {
    const crash = async (item) => {
      if (item === "exit") process.exit(3);
      if (item === "stray") await new Promise(() => setTimeout(() => Promise.reject(new Error("astray"))));
      return item;
    };
    const outcomes = await parallelMapSettled(["exit", "stray", "fine"], crash, { backend: make(1) });
    expect(outcomes.map(({ value, error }) => value ?? error.message)).toEqual([
      expect.stringContaining("exited with code 3"),
      expect.stringContaining("astray"),
      "fine",
    ]);
  });

  it("is said to be out of memory when its heap is full", async () => {
    const program = `const { parallelMapSettled, processes } = await import(${JSON.stringify(PARALLEL)});
      const hoard = () => { for (const all = []; ; ) all.push(new Array(1e5).fill(0.5)); };
      console.log((await parallelMapSettled([0], hoard, { backend: processes(1) }))[0].error.code);`;
    const { stdout } = await execute(process.execPath, [
      "--max-old-space-size=64",
      "--input-type=module",
      "-e",
      program,
    ]);
    expect(stdout).toMatch(/OUT_OF_MEMORY\n$/);
  });
});

describe("workers", () => {
  afterEach(() => {
    configure({ threads: null });
    setDefaultBackend(null);
  });

  it.each([threads, processes])("divide the cores, also in nested calls, in %o", async (make) => {
    configure({ threads: 4 });
    const look = async (_, { cytosol, parallel }) => {
      const id = async (_, { cytosol }) =>
        `${(await import("node:worker_threads")).threadId} has ${await cytosol.threadCount()}`;
      const inner = new Set(await parallel.parallelMap([1, 2, 3, 4], id, { backend: parallel.threads(8) }));
      return [
        await cytosol.threadCount(),
        parallel.defaultBackend().name,
        [...inner].map((text) => text.split(" has ")[1]),
      ];
    };
    const expected = [2, "serial", ["1", "1"]];
    expect(await parallelMap([1, 2], look, { backend: make(2) })).toEqual([expected, expected]);
  });

  it("get the shared arguments once", async () => {
    const tally = (_, { shared }) => ++shared.seen;
    const shared = { seen: 0 };
    expect(await parallelMap(count(4), tally, { backend: threads(1), tasks: 4, shared })).toEqual([1, 2, 3, 4]);
    expect(shared.seen).toBe(0);
  });

  it.each([threads, processes])(
    "share their classes with a user's module, and carry large arrays, in %o",
    async (make) => {
      const data = await simulate({ cells: 50, genes: 200, types: 2 });
      expect(await parallelMap([data], task("isDataset"), { backend: make(1) })).toEqual([true]);
      const large = new Uint32Array(2e6).map((_, index) => index);
      const [back] = await parallelMap([large], (values) => values.reverse(), { backend: make(1) });
      expect([back.length, back[0], back.at(-1), large[0]]).toEqual([2e6, 2e6 - 1, 0, 0]);
    },
  );

  it("come from the registry when a call names none", async () => {
    const where = async () => (await import("node:worker_threads")).threadId;
    expect(defaultBackend().name).toBe("threads");
    expect(await parallelMap([0], where)).not.toEqual([await where()]);
    expect(setDefaultBackend(serial())).toBe(null);
    expect(await parallelMap([0], where)).toEqual([await where()]);
  });

  it("end when their parent is killed, even in a busy loop", async () => {
    const program = `const { parallelMap, processes } = await import(${JSON.stringify(PARALLEL)});
      const spin = async (file) => { (await import("node:fs")).writeFileSync(file, String(process.pid)); for (;;); };
      await parallelMap([${JSON.stringify(path("pid"))}], spin, { backend: processes(1) });`;
    const onStart = (child) => until(() => lines(path("pid")).length).then(() => child.kill("SIGKILL"));
    // The worker shares the parent's stdout, which closes only when both are gone.
    expect((await execute(process.execPath, ["--input-type=module", "-e", program], { onStart })).code).toBe("SIGKILL");
  });
});

describeIf(process.platform === "linux", "Linux", "under ulimit -v", () => {
  const program = `const { parallelMapSettled, processes } = await import(${JSON.stringify(PARALLEL)});
    const work = async (cells, { cytosol }) => (await cytosol.simulate({ cells, genes: 200, types: 2 })).nCells;
    const [{ value, error }] = await parallelMapSettled([50], work, { backend: processes(1) });
    console.log(value ?? error.message);`;
  const limited = (...flags) =>
    execute(
      "bash",
      ["-c", 'ulimit -v 8000000 && exec "$@"', "-", process.execPath, ...flags, "--input-type=module", "-e", program],
      {
        env: { ...process.env, SLURM_CPUS_PER_TASK: "1" },
      },
    );

  it("a task's error names the flag that helps, and workers inherit it", async () => {
    expect((await limited()).stdout).toContain("--disable-wasm-trap-handler");
    expect((await limited("--disable-wasm-trap-handler")).stdout).toBe("50\n");
  });
});
