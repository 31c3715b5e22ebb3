import { describe, expect, it } from "vitest";
import { expression, qcMetrics, simulate } from "../../src/index.ts";
import { toCells } from "../support/matrices.js";
import { sameOnAnyThreads } from "../support/numbers.js";
import { mean, median } from "../support/statistics.js";

describe("simulate", () => {
  it("has the depth, sparsity and poor cells of droplet data", async () => {
    const data = await qcMetrics(await simulate());
    const [good, poor] = [false, true].map((flag) => data.cells.filter((cell) => cell.poor === flag));
    expect(median(good.numbers("nCounts")) / 2500).toBeCloseTo(1, 1);
    expect(mean(good.numbers("nGenes")) / data.nGenes).toBeGreaterThan(0.05);
    expect(mean(good.numbers("nGenes")) / data.nGenes).toBeLessThan(0.15);
    expect(median(good.numbers("percentMito"))).toBeCloseTo(2.5, 0);
    expect(poor.length / data.nCells).toBeCloseTo(0.03, 1);
    expect(median(poor.numbers("percentMito"))).toBeGreaterThan(20);
    expect(median(poor.numbers("nCounts"))).toBeLessThan(600);
  });

  it("draws negative-binomial counts of size 4", async () => {
    const cells = await toCells((await simulate({ cells: 600, genes: 400, types: 1, poorShare: 0 })).counts);
    const nuclear = cells.map((cell) => cell.slice(13));
    const totals = nuclear.map((cell) => mean(cell));
    let [excess, squares, zeros, expectedZeros] = [0, 0, 0, 0];
    for (let gene = 0; gene < 387; gene++) {
      const share = mean(nuclear.map((cell) => cell[gene])) / mean(totals);
      // An abundant gene moves the total that its mean is estimated from.
      if (share > 1) continue;
      for (const [cell, counts] of nuclear.entries()) {
        const expected = share * totals[cell];
        excess += (counts[gene] - expected) ** 2 - expected;
        squares += expected ** 2;
        zeros += counts[gene] === 0;
        expectedZeros += (4 / (4 + expected)) ** 4;
      }
    }
    // The noise in each cell's total adds about 0.02.
    expect(excess / squares).toBeCloseTo(0.25, 1);
    expect(zeros / expectedZeros).toBeCloseTo(1, 1);
  });

  it("raises each marker most in its own type", async () => {
    const data = await simulate({ cells: 2000, genes: 1000, types: 4, poorShare: 0 });
    const markers = data.genes.filter((gene) => gene.markerOf !== null);
    const values = await expression(data, markers.strings("id"));
    const types = data.cells.factor("cellType");
    expect(markers.length).toBe(160);
    for (const { id, markerOf } of markers) {
      const means = types.levels.map((_, code) => mean(values.numbers(id).filter((_, at) => types.codes[at] === code)));
      expect(types.levels[means.indexOf(Math.max(...means))]).toBe(markerOf);
    }
  });

  it.each([
    ["hexagonal", 6],
    ["square", 4],
  ])("gives an inner spot of a %s grid %i nearest neighbours", async (layout, expected) => {
    const { pixel, array } = (await simulate({ cells: 100, genes: 50, layout })).spatial;
    const [x, y] = pixel.point(55);
    const distances = Array.from(pixel.dimension(0), (own, at) => Math.hypot(own - x, pixel.values[2 * at + 1] - y));
    expect(distances.filter((distance) => Math.abs(distance - 100) < 1e-9)).toHaveLength(expected);
    expect([...array.point(55)]).toEqual(layout === "square" ? [5, 5] : [5, 11]);
  });

  it.each(["hexagonal", "random"])("stacks domains that differ in their types, in a %s layout", async (layout) => {
    const { cells, spatial } = await simulate({ cells: 2000, genes: 50, types: 3, layout });
    const placed = cells.with({ y: spatial.pixel.dimension(1) });
    const domains = [0, 1, 2].map((index) => placed.filter((cell) => cell.trueDomain === `domain${index}`));
    for (const [index, domain] of domains.entries()) {
      expect(domain.factor("cellType").sizes()[index] / domain.length).toBeGreaterThan(0.7);
      if (index > 0) expect(mean(domain.numbers("y")) - mean(domains[index - 1].numbers("y"))).toBeGreaterThan(1000);
    }
  });

  it("depends on the seed, and not on the thread count", async () => {
    const draw = async (seed) => {
      const { cells, genes } = await qcMetrics(await simulate({ cells: 1200, seed, layout: "random" }));
      return cells.toCsv() + genes.toCsv();
    };
    expect(await sameOnAnyThreads(() => draw(1))).not.toBe(await draw(2));
  });

  it("holds more than 65,536 genes and counts above 65,535", async () => {
    const data = await qcMetrics(await simulate({ cells: 3, genes: 70_000, depth: 1e7, poorShare: 1 }));
    expect(data.genes.numbers("nCounts").slice(65_536).some(Boolean)).toBe(true);
    const deep = await simulate({ cells: 2, genes: 20, types: 1, depth: 1e7, poorShare: 0 });
    expect(Math.max(...(await toCells(deep.counts))[0])).toBeGreaterThan(65_535);
  });

  it("refuses sizes that do not fit together", async () => {
    await expect(simulate({ genes: 20 })).rejects.toThrow("genes must be at least 29");
    await expect(simulate({ types: 2, domains: 3 })).rejects.toThrow("3 domains and 2 types");
  });
});
