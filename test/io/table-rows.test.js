import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Factor, Table, write } from "../../src/index.ts";
import { expectError, scratchFolders } from "./support.js";

const folderWith = scratchFolders();

async function written(table, options) {
  const path = join(folderWith(), "table.csv");
  await write(table, path, options);
  return readFileSync(path, "utf8");
}

const fromBits = (words) => new Float64Array(BigUint64Array.from(words).buffer);
const bitsOf = (value) => new BigUint64Array(Float64Array.of(value).buffer)[0];
const around = (value) => [...fromBits([-1n, 0n, 1n].map((step) => bitsOf(value) + step))];
const steps = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => from + at);

describe("a Table as a file", () => {
  it.each([
    ["beside every power of two", steps(-1074, 1023).flatMap((power) => around(2 ** power))],
    ["beside every power of ten", steps(-323, 308).flatMap((power) => around(Number(`1e${power}`)))],
    ["among the least", steps(1, 2000).map((units) => units * Number.MIN_VALUE)],
    ["halfway between two decimals", steps(0, 500).map((at) => 2 ** 50 + at / 4)],
    ["of few digits", steps(-25, 25).flatMap((power) => [`12e${power}`, `-1.2345e${power}`].map(Number))],
    ["at the ends", [-0, 2 ** 32 - 1, -(2 ** 31), Number.MAX_VALUE, -1.2345678901234567e-6]],
  ])("prints numbers %s as JavaScript does", async (_, values) => {
    const text = await written(new Table({ x: Float64Array.from(values) }));
    expect(text.split("\n")).toEqual(["x", ...values.map(String), ""]);
  });

  it("prints floats of random bits as toCsv does, over several batches", async () => {
    // Knuth's linear congruential generator, of 64 bits.
    let state = 1n;
    const draw = () => (state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n));
    const bits = fromBits(Array.from({ length: 200_000 }, draw));
    const table = new Table({ row: Int32Array.from(bits.keys()), bits, again: bits.toReversed() });
    expect((await written(table)) === table.toCsv()).toBe(true);
  });

  it("gives the text of toCsv for columns of any kind", async () => {
    const text = fc.string({ unit: fc.constantFrom("a", '"', "\n", "\r", ",", "=", "\0", "é", "🧬"), maxLength: 4 });
    const columns = (length) => {
      const values = (value) => fc.array(value, { minLength: length, maxLength: length });
      const column = fc.oneof(
        values(fc.double()).map((all) => Float64Array.from(all)),
        values(fc.float()).map((all) => Float32Array.from(all)),
        values(fc.integer()).map((all) => Int32Array.from(all)),
        values(text).map((all) => Factor.from(all)),
        values(fc.oneof(text, fc.boolean(), fc.double(), fc.constant(null))),
      );
      return fc.array(column, { maxLength: 4 }).map((all) => new Table(Object.entries({ ...all }), length));
    };
    const check = async (table) => {
      expect(await written(table)).toBe(table.toCsv());
    };
    await fc.assert(fc.asyncProperty(fc.nat(6).chain(columns), check), { seed: 1, numRuns: 200 });
  });

  it("leaves a missing number empty, and a line never", async () => {
    const x = Float64Array.of(Number.NaN, Infinity, -Infinity);
    expect(await written(new Table({ x }))).toBe('x\n""\nInf\n-Inf\n');
  });

  it("can be cancelled between batches", async () => {
    const stop = new AbortController();
    const options = { signal: stop.signal, onProgress: () => stop.abort() };
    await expectError(written(new Table({ x: new Float64Array(1e6) }), options), "ABORTED", /cancelled/);
  });
});
