import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Control } from "../../src/data/control.ts";
import { Dataset, denseMatrix, expression, normalize, simulate } from "../../src/index.ts";
import { packGenes } from "../../src/report/maps/pack-genes.ts";
import { unpackGene } from "../../src/report/page/unpack.ts";
import { sameOnAnyThreads } from "../support/numbers.js";

const control = new Control("report");
const bytesOf = (genes) => genes.reduce((total, { code }) => total + atob(code).length, 0);

/** Zeros are exact, other values are within half a level and a 32-bit float's rounding, and skipped cells are NaN. */
async function expectRoundTrip(data, packed) {
  const table = await expression(data, data.genes.strings("id"), { layer: "normalized" });
  for (const [gene, truth] of [...table.columns.values()].entries()) {
    const { low, high, bits, stride } = packed[gene];
    const tolerance = (high - low) / (2 ** bits - 1) / 2 + 1e-5;
    const isRight = (value, cell) => {
      if (cell % stride !== 0) return Number.isNaN(value);
      return truth[cell] === 0 ? value === 0 : value !== 0 && Math.abs(value - truth[cell]) <= tolerance;
    };
    expect(unpackGene(packed[gene], data.nCells).every(isRight)).toBe(true);
  }
}

describe("packed genes", () => {
  it("come back within half a level, whatever their sparsity and the budget", async () => {
    const value = fc.oneof({ arbitrary: fc.constant(0), weight: 3 }, fc.double({ min: 0.01, max: 9, noNaN: true }));
    const gene = fc.oneof(
      fc.array(value, { minLength: 300, maxLength: 300 }),
      fc.constantFrom(0, 2).map((same) => new Array(300).fill(same)),
      fc.nat(299).map((only) => Array.from({ length: 300 }, (_, cell) => Number(cell === only))),
    );
    const property = fc.asyncProperty(
      fc.array(gene, { minLength: 1, maxLength: 5 }),
      fc.integer({ min: 20, max: 900 }),
      async (genes, budget) => {
        const values = Float64Array.from(
          { length: 300 * genes.length },
          (_, at) => genes[at % genes.length][Math.floor(at / genes.length)],
        );
        const normalized = denseMatrix({ nCells: 300, nGenes: genes.length, values, kind: "log" });
        await expectRoundTrip(new Dataset({ layers: { normalized } }), await packGenes(control, normalized, budget));
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it("meet a budget with fewer levels first, and then with fewer cells for the densest genes alone", async () => {
    const data = await normalize(await simulate({ cells: 2000, genes: 300, types: 3, depth: 300 }));
    const pack = (budget) => packGenes(control, data.layers.normalized, budget);
    const whole = await pack(1e7);
    expect(whole.every(({ bits, stride }) => bits === 8 && stride === 1)).toBe(true);

    const coarse = await pack(0.85 * bytesOf(whole));
    expect(coarse.every(({ bits, stride }) => bits < 8 && stride === 1)).toBe(true);
    expect(bytesOf(coarse)).toBeLessThan(0.85 * bytesOf(whole));

    const thinned = await sameOnAnyThreads(() => pack(0.4 * bytesOf(whole)));
    expect(bytesOf(thinned)).toBeLessThan(0.4 * bytesOf(whole));
    const entriesWhere = (test) => whole.filter((_, gene) => test(thinned[gene].stride)).map(({ entries }) => entries);
    const [kept, cut] = [entriesWhere((stride) => stride === 1), entriesWhere((stride) => stride > 1)];
    expect(Math.min(kept.length, cut.length)).toBeGreaterThan(0);
    expect(Math.max(...kept)).toBeLessThanOrEqual(Math.min(...cut));
    await expectRoundTrip(data, thinned);
  });
});
