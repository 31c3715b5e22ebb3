import { inspect } from "node:util";
import fc from "fast-check";
import Papa from "papaparse";
import { describe, expect, it } from "vitest";
import { Factor, Table } from "../../src/index.ts";

const table = new Table({
  name: ["c10", "c2", null, "c2"],
  score: Float64Array.of(1, Number.NaN, 3, -Infinity),
  group: Factor.from(["b", "a", "b", null]),
});

describe("Table", () => {
  it("sorts naturally and stably, with missing values last", () => {
    expect(table.sort("name").strings("score")).toEqual(["", "-Infinity", "1", "3"]);
    expect(table.sort("score", { descending: true }).strings("score")).toEqual(["3", "1", "-Infinity", ""]);
    expect(table.sort(["group", "name"]).strings("name")).toEqual(["c2", "c10", "", "c2"]);
    expect(Factor.from(["10", "2", "0"]).levels).toEqual(["0", "2", "10"]);
  });

  it("joins by key, never by position", () => {
    const other = new Table({ name: ["zz", "c2"], size: Int32Array.of(7, 8), kind: Factor.from(["p", "q"]) });
    expect([...table.join(other, { on: "name" }).select("size", "kind")].slice(0, 2)).toEqual([
      { size: Number.NaN, kind: null },
      { size: 8, kind: "q" },
    ]);
    expect(table.join(other, { on: "name", how: "inner" }).length).toBe(2);
    expect(() => other.join(table, { on: "name" })).toThrow('"c2" repeats');
  });

  it("stacks tables whose columns differ", () => {
    const stacked = Table.concat([table.head(1), new Table({ group: ["z"], flag: [true] })]);
    expect([...stacked]).toEqual([
      { name: "c10", score: 1, group: "b", flag: null },
      { name: null, score: Number.NaN, group: "z", flag: true },
    ]);
  });

  it("takes any text as a column's name", () => {
    const names = ["__proto__", "constructor", "_index", "a/b"];
    const odd = new Table(names.map((name, at) => [name, [at, 9]]));
    expect(Object.entries(odd.filter((row) => row.constructor === 1).row(0))).toEqual(
      names.map((name, at) => [name, at]),
    );
    expect(Table.fromRows(JSON.parse(JSON.stringify(odd))).names).toEqual(names);
    expect(table.has("constructor")).toBe(false);
  });

  it("writes CSV that a parser reads back", () => {
    const text = fc
      .string({ unit: fc.constantFrom("a", "é", ",", ";", '"', "\n", " ", "1") })
      .map((value) => `x${value}`);
    const property = fc.property(
      fc.array(
        fc.record({
          text,
          wide: fc.double({ noNaN: true, noDefaultInfinity: true }),
          narrow: fc.float({ noNaN: true, noDefaultInfinity: true }),
        }),
        { minLength: 1 },
      ),
      (rows) => {
        const written = Table.fromRows(rows)
          .with({ narrow: Float32Array.from(rows, (row) => row.narrow) })
          .toCsv();
        const read = Papa.parse(written, { header: true, delimiter: ",", skipEmptyLines: true }).data;
        expect(read.map((row) => [row.text, Number(row.wide), Math.fround(row.narrow)])).toEqual(
          rows.map((row) => [row.text, row.wide + 0, row.narrow + 0]),
        );
      },
    );
    fc.assert(property, { seed: 1 });
  });

  it("keeps formulas as text in CSV, and markup as text in a notebook", () => {
    const risky = new Table({ "=name": ["=1+1", "@SUM(A1)", "-2+3", "-1.5", "-", "<b>"] });
    expect(risky.toCsv()).toBe("'=name\n'=1+1\n'@SUM(A1)\n'-2+3\n-1.5\n-\n<b>\n");
    expect(risky[Symbol.for("Jupyter.display")]()["text/html"]).not.toContain("<b>");
  });

  it("prints aligned", () => {
    expect(inspect(table.head(2))).toBe(
      "Table of 2 rows and 3 columns\nname  score  group\n c10      1      b\n  c2     NA      a",
    );
  });

  it("refuses columns of different lengths, and text as numbers", () => {
    expect(() => table.with({ short: [1] })).toThrow('"short" has 1 value, but the table has 4 rows');
    expect(() => table.numbers("name")).toThrow('must hold numbers, but has "c10"');
  });
});
