import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Embedding, findNeighbors } from "../../src/index.ts";
import { expectClose, sameOnAnyThreads } from "../support/numbers.js";
import { pbmcGraph, pbmcPcs } from "../support/pbmc.js";
import { clouds, naiveNearest, withPoints } from "../support/points.js";
import { describeShared, readReference } from "../support/shared.js";

const knnOf = async (points, options) =>
  (await findNeighbors(withPoints(points), { dims: points.dims, ...options })).graphs.knn;

function expectExact(knn, points, k) {
  const naive = Array.from({ length: points.length }, (_, point) => naiveNearest(points, point, k - 1)).flat();
  expect([...knn.targets]).toEqual(naive.map(([other]) => other));
  // Distances are 32-bit floats.
  expectClose(
    knn.weights,
    naive.map(([, square]) => Math.sqrt(square)),
    1e-7,
  );
}

describeShared("findNeighbors against Seurat", () => {
  it("gives the same neighbours and the same shared-neighbour graph", async () => {
    const { knn, snn } = (await findNeighbors(withPoints(pbmcPcs()))).graphs;
    const reference = readReference("seurat-pbmc/knn.tsv.gz").flatMap((row) => Object.values(row).slice(1));
    expect([...knn.targets]).toEqual(reference.map((cell) => cell - 1));
    expect(snn).toEqual(pbmcGraph());
  });
});

describe("findNeighbors", () => {
  it("equals a naive search, also with ties, outliers and a far-off origin", async () => {
    const changes = [
      (value) => value,
      Math.round,
      (value, at) => (at === 0 ? 1e7 : value),
      (value) => value + 1e6,
      (value) => value * 1e-9,
      () => 5,
    ];
    const cases = fc.record({
      seed: fc.nat(),
      count: fc.integer({ min: 25, max: 500 }),
      dims: fc.integer({ min: 1, max: 33 }),
      k: fc.integer({ min: 2, max: 25 }),
      change: fc.constantFrom(...changes),
    });
    const property = fc.asyncProperty(cases, async ({ seed, count, dims, k, change }) => {
      const points = new Embedding(clouds(count, dims, { seed }).values.map(change), dims);
      expectExact(await knnOf(points, { k }), points, k);
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it("measures 1 - cosine", async () => {
    const points = clouds(200, 5);
    const knn = await knnOf(points, { metric: "cosine", k: 6 });
    const unit = new Embedding(
      points.values.map((value, at) => value / Math.hypot(...points.point(Math.floor(at / 5)))),
      5,
    );
    const naive = Array.from({ length: 200 }, (_, point) => naiveNearest(unit, point, 5)).flat();
    expect([...knn.targets]).toEqual(naive.map(([other]) => other));
    expectClose(
      knn.weights,
      naive.map(([, square]) => square / 2),
      1e-7,
    );
  });

  it.each([
    ["few dimensions", clouds(8000, 3)],
    ["one shapeless cloud", clouds(8000, 30, { groups: 1 })],
    ["many small clusters", clouds(8000, 20, { groups: 300 })],
  ])("finds nearly all neighbours approximately in %s, on any thread count", async (_, points) => {
    const exact = await knnOf(points);
    const { targets } = await sameOnAnyThreads(() => knnOf(points, { exact: false }));
    const hits = targets.filter((target, edge) => exact.neighbors(Math.floor(edge / 19)).includes(target));
    expect(hits.length / targets.length).toBeGreaterThan(0.97);
  });

  it("names what is wrong with its input", async () => {
    await expect(knnOf(clouds(10, 3))).rejects.toThrow(/at least k = 20 cells, but has 10 cells/);
    await expect(knnOf(clouds(30, 3), { dims: 4 })).rejects.toThrow(/dims is 4, but "pca" has only 3/);
    await expect(knnOf(new Embedding(clouds(30, 3).values.with(7, Number.NaN), 3))).rejects.toThrow(
      /the cell at index 2 has NaN/,
    );
    await expect(findNeighbors(withPoints(clouds(30, 3)).with({ embeddings: {} }))).rejects.toThrow(/call pca first/);
  });
});
