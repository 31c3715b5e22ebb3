import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Embedding, kMeans } from "../../src/index.ts";
import { transpose } from "../support/algebra.js";
import { adjustedRandIndex, expectClose, sameOnAnyThreads } from "../support/numbers.js";
import { labelledClouds } from "../support/points.js";
import { sum } from "../support/statistics.js";

const squared = (a, b) => sum(a.map((value, i) => (value - b[i]) ** 2));

/** Undefined if a cluster empties. */
function naiveLloyd(rows, centers, previous = []) {
  const labels = rows.map((row) => {
    const distances = centers.map((center) => squared(row, center));
    return distances.indexOf(Math.min(...distances));
  });
  const members = centers.map((_, cluster) => rows.filter((_, i) => labels[i] === cluster));
  if (members.some((own) => own.length === 0)) return undefined;
  const means = members.map((own) => transpose(own).map((values) => sum(values) / own.length));
  if (labels.some((label, i) => label !== previous[i])) return naiveLloyd(rows, means, labels);
  return { labels, means, within: members.map((own, c) => sum(own.map((row) => squared(row, means[c])))) };
}

describe("kMeans", () => {
  it("ends where a naive Lloyd's iteration does from the same centres", async () => {
    const shapes = fc.record({
      seed: fc.nat(),
      dims: fc.integer({ min: 1, max: 11 }),
      k: fc.integer({ min: 1, max: 19 }),
    });
    const property = fc.asyncProperty(shapes, async ({ seed, dims, k }) => {
      const { rows, points } = labelledClouds(201, dims, { groups: 4, apart: 1.5, seed });
      const expected = naiveLloyd(rows, rows.slice(0, k));
      fc.pre(expected !== undefined);
      const fit = await kMeans(points, { k, centers: new Embedding(rows.slice(0, k).flat(), dims) });
      expect([...fit.labels]).toEqual(expected.labels);
      expectClose(fit.centers, expected.means.flat(), 1e-13);
      expectClose([...fit.withinSquares, fit.totalWithinSquares], [...expected.within, sum(expected.within)], 1e-13);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it("finds 20 separate clouds, the same on any thread count", async () => {
    const { points, truth } = labelledClouds(20_000, 20, { groups: 20, apart: 6 });
    const fit = await sameOnAnyThreads(() => kMeans(points, { k: 20, starts: 3 }));
    expect(adjustedRandIndex(fit.labels, truth)).toBe(1);
  });

  it("keeps the best start, and follows the seed", async () => {
    const { points } = labelledClouds(500, 3, { groups: 1, apart: 0 });
    const within = async (options) => (await kMeans(points, { k: 12, ...options })).totalWithinSquares;
    expect(await within({ starts: 30 })).toBeLessThan(await within({ starts: 1 }));
    expect(await within({ starts: 1, seed: 1 })).not.toBe(await within({ starts: 1 }));
  });

  it("numbers clusters from the largest down, using only the leading dimensions", async () => {
    const values = Float32Array.from([9, 0, 2, 20, 1, 11].flatMap((x) => [x, Number.NaN]));
    expect(await kMeans(new Embedding(values, 2), { k: 3, dims: 1 })).toMatchObject({
      labels: Int32Array.of(1, 0, 0, 2, 0, 1),
      centers: Float64Array.of(1, 10, 20),
      sizes: Int32Array.of(3, 2, 1),
      withinSquares: Float64Array.of(2, 2, 0),
      converged: true,
    });
  });

  it("refills clusters that start empty", async () => {
    const fit = await kMeans(new Embedding([0, 1, 10, 11, 30], 1), { k: 3, centers: new Embedding([0, 0, -99], 1) });
    expect([...fit.centers].sort((a, b) => a - b)).toEqual([0.5, 10.5, 30]);
  });

  it("warns when it runs out of iterations, and can be aborted", async () => {
    const { points } = labelledClouds(500, 3, { groups: 1, apart: 0 });
    const warnings = [];
    await kMeans(points, { k: 5, maxIterations: 2, onWarning: ({ message }) => warnings.push(message) });
    expect(warnings).toEqual([expect.stringMatching(/after 2 iterations/)]);
    await expect(kMeans(points, { k: 5, starts: 1e6, signal: AbortSignal.timeout(20) })).rejects.toThrow(/cancelled/);
  });

  it("names what is wrong with its input", async () => {
    const line = (...values) => new Embedding(values, 1);
    const repeats = line(0.1, 0.1, 0.1, 0.7, 0.7, 0.7);
    await expect(kMeans([1, 2], { k: 1 })).rejects.toThrow(/takes an Embedding/);
    await expect(kMeans(line(1, 2))).rejects.toThrow(/needs the option k/);
    await expect(kMeans(line(1, 2), { k: 3 })).rejects.toThrow(/3 clusters from 2 points/);
    await expect(kMeans(repeats, { k: 3 })).rejects.toThrow(/fewer than 3 of the points are distinct/);
    await expect(kMeans(repeats, { k: 3, centers: line(0, 1, 2) })).rejects.toThrow(/are distinct/);
    await expect(kMeans(line(1, Number.NaN), { k: 1 })).rejects.toThrow(/point 1 has NaN/);
    await expect(kMeans(line(1, 2), { k: 1, dims: 2 })).rejects.toThrow(/only 1 dimension/);
    await expect(kMeans(line(1, 2), { k: 2, centers: line(1) })).rejects.toThrow(/centers must be 2 points/);
  });
});
