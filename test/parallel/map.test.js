import { describe, expect, it } from "vitest";
import { Factor, simulate, Table } from "../../dist/bundle/index.js";
import {
  freeVariables,
  lock,
  parallelChunks,
  parallelGroups,
  parallelIterate,
  parallelize,
  parallelMap,
  parallelMapSettled,
  parallelZip,
  serial,
  threads,
} from "../../dist/bundle/parallel.js";
import { Random } from "../../dist/parallel/random.js";
import { count, failureOf, statuses, task } from "./support.js";

const backend = serial();

describe("parallelMap", () => {
  it("takes any iterable, an empty one too, and methods", async () => {
    const holder = {
      async twice(item) {
        return 2 * item;
      },
    };
    expect(await parallelMap(new Set([1, 2]), holder.twice, { backend })).toEqual([2, 4]);
    expect(await parallelMap([], (item) => item)).toEqual([]);
  });

  it("copies items on serial(), as on the other back ends", async () => {
    const item = { values: Int32Array.of(1) };
    expect(await parallelMap([item], ({ values }) => ++values[0], { backend })).toEqual([2]);
    expect(item.values[0]).toBe(1);
  });

  it("fails only the item that cannot travel, or whose throw is no error", async () => {
    const picky = (item) => (item === 2 ? Promise.reject("no") : item);
    const outcomes = await parallelMapSettled([{ a: [new WeakMap()] }, 1, 2], picky, { backend });
    expect(outcomes[0].error.message).toContain("item 0.a[0] is a WeakMap");
    expect(outcomes.slice(1)).toMatchObject([{ value: 1 }, { error: { message: '"no" was thrown.' } }]);
  });

  it("fails a busy item on serial() once it returns", async () => {
    const busy = () => {
      for (const start = performance.now(); performance.now() - start < 30; );
    };
    expect((await parallelMapSettled([0], busy, { backend, timeout: 5 }))[0].error.code).toBe("TIMEOUT");
  });

  it("ends with the error of a callback that throws", async () => {
    const onOutcome = () => {
      throw new Error("mine");
    };
    await expect(parallelMap(count(50), (item) => item, { backend: threads(1), onOutcome })).rejects.toThrow("mine");
  });

  it.each([
    [() => parallelMap(3, (item) => item), /items as an array/],
    [() => parallelMap([1], "f"), /takes a function/],
    [() => parallelMap([1], Math.sqrt), /built in or bound/],
    [() => parallelMap([1], (item) => item, { retry: 1 }), /no option "retry"/],
    [() => parallelMap([1], (item) => item, { backend: threads }), /a back end, such as/],
    [() => parallelMap([1], (item) => item, { shared: { f() {} } }), /options.shared.f is a function/],
    [() => parallelMap([1], (item) => item, { redo: [] }), /redo has results for 0 items/],
    [() => parallelMap([1], { module: "nowhere.js" }), /nowhere.js does not exist/],
    [() => parallelMap([1], task("tracd"), { backend }), /Did you mean "traced"/],
    [() => parallelZip([[1], [1, 2]], (item) => item), /have 1, 2 elements/],
    [async () => threads(0), /workers must be/],
  ])("refuses bad input: %s", async (call, message) => {
    await expect(call()).rejects.toThrow(message);
  });
});

describe("free variables", () => {
  const from = (source) => new Function(`return (${source})`)();

  it("are named before anything runs", async () => {
    const factor = 2;
    const error = await failureOf(parallelMap([1], (item) => item * factor, { backend }));
    expect(error).toMatchObject({ code: "NOT_PORTABLE", message: expect.stringContaining('uses "factor"') });
  });

  it.each([
    ["({ a, b: [c = d], ...e }) => a + c + e + b", ["d", "b"]],
    ["function f(n) { if (n) { var v; let w; } return f(v) + w + g(); function g() {} }", ["w"]],
    ["(x) => ({ x, y, z: 1, [k]: x.p, m() { return this.q; } })", ["y", "k"]],
    ["(x) => { try {} catch (e) { e; } out: for (const i of x) break out; return i; }", ["i"]],
    ['() => "a" + /b/.source /* c */ + Math.PI + new Float64Array(1) + setTimeout + undefined + NaN', []],
    ["() => class A extends B { p = this.q; static { A; } #r; m() { return this.#r ?? s?.t; } }", ["B", "s"]],
    ["() => { total += 1; }", ["total"]],
    ["(x) => x.map(() => this.scale)", ["this"]],
    ["async () => (await import('node:os')).EOL + require('fs')", ["require"]],
  ])("in %s are %j", async (source, names) => {
    expect((await freeVariables(from(source))).sort()).toEqual(names.sort());
  });
});

describe("the relatives", () => {
  it("zip lists", async () => {
    expect(
      await parallelZip([["a", "b"], Uint8Array.of(2, 3)], ([text, times]) => text.repeat(times), { backend }),
    ).toEqual(["aa", "bbb"]);
  });

  it("cut a vector into chunks, and join results of the same kind", async () => {
    const root = parallelize((values) => values.map(Math.sqrt), { backend, chunkSize: 2 });
    expect(await root(Float64Array.of(1, 4, 9))).toEqual(Float64Array.of(1, 2, 3));
    expect(await root([16, 25, 36], { chunkSize: 1 })).toEqual([4, 5, 6]);
    expect(await root(new Float32Array(0))).toEqual(new Float32Array(0));
    const table = new Table({ kind: Factor.from("abcab") });
    expect((await parallelChunks(table, (rows) => rows, { backend })).toCsv()).toBe(table.toCsv());
    expect(await parallelChunks(count(5), (chunk) => chunk.length, { backend, chunkSize: 2, combine: String })).toBe(
      "2,2,1",
    );
    await expect(parallelChunks(count(4), () => [0], { backend, chunkSize: 2 })).rejects.toThrow(
      /1 element for a chunk of 2/,
    );
  });

  it("give each element of a chunk the stream that it has in parallelMap", async () => {
    const expected = await parallelMap(count(9), (_, { random }) => random.normal(), { backend, seed: 3 });
    const draw = (chunk, { index, randomAt }) => chunk.map((_, at) => randomAt(index + at).normal());
    for (const chunkSize of [1, 4, 9])
      expect(await parallelChunks(count(9), draw, { backend, seed: 3, chunkSize })).toEqual(expected);
  });

  it("group a table's rows or a Dataset's cells, and keep those without a label", async () => {
    const table = new Table({ kind: ["b", null, "a", "b"], value: [1, 2, 3, 4] });
    const groups = await parallelGroups(table, (rows) => rows.strings("value").join(), { backend, groupBy: "kind" });
    expect([...groups]).toEqual([
      ["a", "3"],
      ["b", "1,4"],
      [null, "2"],
    ]);
    const data = await simulate({ cells: 60, genes: 200, types: 2 });
    const sizes = await parallelGroups(data, (part) => part.nCells, { backend, groupBy: "cellType" });
    expect([...sizes.values()]).toEqual([...data.cells.factor("cellType").sizes()].filter(Boolean));
  });
});

describe("parallelIterate", () => {
  const reduce = (all, value) => [...all, value];

  it("takes items only as fast as they are reduced", async () => {
    let taken = 0;
    let lead = 0;
    function* source() {
      while (taken < 60) yield taken++;
    }
    const slowFirst = (item) => new Promise((resolve) => setTimeout(resolve, item === 0 ? 500 : 0, item));
    const measure = async (sum, value, index) => {
      lead = Math.max(lead, taken - index);
      return sum + value;
    };
    expect(await parallelIterate(source(), slowFirst, { backend: threads(2), reduce: measure, initial: 0 })).toBe(1770);
    // Two workers may have two items, and keep eight results waiting.
    expect(lead).toBeLessThanOrEqual(10);
  });

  it("reduces in the order of finishing when asked", async () => {
    const name = `unordered ${crypto.randomUUID()}`;
    const held = await lock(name);
    const firstWaits = (item, { parallel, shared }) => (item === 0 ? parallel.withLock(shared, () => item) : item);
    const releasing = (all, value) => {
      if (value === 2) held.release();
      return [...all, value];
    };
    const options = { backend: threads(2), shared: name, reduce: releasing, initial: [], ordered: false };
    expect(await parallelIterate(count(3), firstWaits, options)).toEqual([1, 2, 0]);
  });

  it.each([true, false])("carries a failed reduction on with redo (ordered: %s)", async (ordered) => {
    const options = { backend, reduce, initial: [], ordered };
    const error = await failureOf(
      parallelIterate(count(20), (item) => (item === 2 ? Promise.reject(new Error("no")) : item), options),
    );
    const all = await parallelIterate(count(20), (item) => -item, { ...options, redo: error });
    expect(all).toEqual(ordered ? count(20).with(2, -2) : [...count(20).toSpliced(2, 1), -2]);
  });

  it("keeps what was done when the source throws, and closes a source that it leaves", async () => {
    let closed = false;
    async function* source(breaks) {
      try {
        yield* [1, 2];
        if (breaks) throw new Error("cut off");
      } finally {
        closed = !breaks;
      }
    }
    const error = await failureOf(parallelIterate(source(true), (item) => item, { backend }));
    expect(statuses(error.results)).toEqual(["done", "done", "failed"]);
    await failureOf(
      parallelIterate(source(false), () => Promise.reject(new Error("no")), { backend, stopOnError: true }),
    );
    await expect.poll(() => closed).toBe(true);
  });
});

describe("an item's random stream", () => {
  const DRAWS = 100_000;
  const mean = (values, power = 1) => values.reduce((sum, value) => sum + value ** power, 0) / values.length;

  it("is the polar method, with a logarithm as good as Math.log", () => {
    const [ours, plain] = [new Random(1, 0), new Random(1, 0)];
    for (let draws = 0; draws < 2000; ) {
      const [x, y] = [2 * plain.uniform() - 1, 2 * plain.uniform() - 1];
      const radius = x * x + y * y;
      if (radius >= 1) continue;
      expect(ours.normal() / (x * Math.sqrt((-2 * Math.log(radius)) / radius))).toBeCloseTo(1, 14);
      draws++;
    }
  });

  it("is uniform along a stream and across items, within five standard errors", () => {
    const random = new Random(0, 0);
    for (const values of [
      count(DRAWS).map(() => random.uniform()),
      count(DRAWS).map((index) => new Random(0, index).uniform()),
    ]) {
      expect(Math.abs(mean(values) - 0.5)).toBeLessThan(5 * Math.sqrt(1 / 12 / DRAWS));
      const products = values.slice(1).map((value, at) => (value - 0.5) * (values[at] - 0.5));
      expect(Math.abs(mean(products))).toBeLessThan(5 / 12 / Math.sqrt(DRAWS));
    }
    expect(new Set(count(200).map(() => random.shuffle("abc").join(""))).size).toBe(6);
    expect(new Random(1, 0).uniform()).not.toBe(new Random(0, 1).uniform());
  });
});
