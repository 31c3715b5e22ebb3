import { describe, expect, it } from "vitest";
import { Embedding, findNeighbors, umap } from "../../src/index.ts";
import { fuzzyGraph, putDistances } from "../../src/reduce/fuzzy-graph.ts";
import { smoothOnGraph } from "../../src/reduce/spectral.ts";
import { inScope } from "../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { pbmcPcs } from "../support/pbmc.js";
import { clouds, naiveNearest, neighborsKept, withPoints } from "../support/points.js";
import { describeShared } from "../support/shared.js";

const pictureOf = async (data, options) => (await umap(data, options)).embeddings.umap;
const knnOf = async (points, k) => (await findNeighbors(withPoints(points), { k })).graphs.knn;

describeShared("umap against Seurat", () => {
  it.each([[{}], [{ graph: "knn" }]])(
    "keeps 0.29 of 15 neighbours, where Seurat keeps 0.31, with %j",
    async (options) => {
      const picture = await pictureOf(await findNeighbors(withPoints(pbmcPcs())), options);
      expect(neighborsKept(pbmcPcs(), 10, picture, 15)).toBeGreaterThan(0.29);
    },
  );
});

describe("umap", () => {
  it("fits the published curves", async () => {
    const data = withPoints(clouds(20, 3));
    const curve = async (minDist) =>
      ((model) => [model.a, model.b])((await pictureOf(data, { minDist, epochs: 1 })).model);
    expectClose(await curve(0.3), [0.9921756, 1.112253], 1e-5);
    expectClose(await curve(0.1), [1.577, 0.895], 1e-3);
  });

  it("builds the fuzzy graph that bisection gives", async () => {
    const knn = await knnOf(clouds(150, 4), 10);
    const directed = Array.from({ length: 150 }, (_, cell) => {
      const distances = [...knn.weights.subarray(9 * cell, 9 * cell + 9)];
      const weights = (sigma) => distances.map((distance) => Math.exp((distances[0] - distance) / sigma));
      let sigma = 8;
      for (let step = 4; step > 1e-12; step /= 2)
        sigma += weights(sigma).reduce((a, b) => a + b) > Math.log2(10) ? -step : step;
      const row = new Float64Array(150);
      for (const [rank, weight] of weights(sigma).entries()) row[knn.targets[9 * cell + rank]] = weight;
      return row;
    });
    const actual = await inScope(async (scope) => {
      const graph = await fuzzyGraph(scope, putDistances(scope, knn), 1e-9);
      const [starts, tails, rates] = [graph.starts, graph.tails, graph.rates].map((span) => span.view());
      const dense = new Float64Array(150 * 150);
      for (let cell = 0; cell < 150; cell++)
        for (let at = starts[cell]; at < starts[cell + 1]; at++) dense[150 * cell + tails[at]] += rates[at] / 65535;
      return dense;
    });
    // The bandwidth is solved to 1e-4 in a cell's summed weights.
    expectClose(
      actual,
      directed.flatMap((row, i) => [...row].map((a, j) => a + directed[j][i] - a * directed[j][i])),
      2e-4,
    );
  });

  it("starts a ring on a circle, as its eigenvectors do", async () => {
    const ring = Array.from({ length: 30 }, (_, at) => [Math.cos((at * Math.PI) / 15), Math.sin((at * Math.PI) / 15)]);
    const knn = await knnOf(new Embedding(ring.flat(), 2), 7);
    const points = await inScope(async (scope) => {
      const points = scope.put(Float32Array.from({ length: 60 }, seeded(1).normal));
      await smoothOnGraph(scope, await fuzzyGraph(scope, putDistances(scope, knn), 0.01), points);
      return new Embedding(scope.take(points), 2);
    });
    expectClose(
      ring.map((_, at) => Math.hypot(...points.point(at))),
      Array(30).fill(Math.SQRT2),
      0.05,
    );
  });

  it("keeps separate clusters apart, with the same bits on any thread count", async () => {
    const data = withPoints(clouds(1500, 8, { groups: 5, apart: 6 }));
    const picture = await sameOnAnyThreads(() => pictureOf(data, { epochs: 100 }));
    for (let cell = 0; cell < 1500; cell += 7)
      expect(naiveNearest(picture, cell, 5).map(([other]) => other % 5)).toEqual(Array(5).fill(cell % 5));
    expect((await pictureOf(data, { epochs: 100, seed: 2 })).values).not.toEqual(picture.values);
  });

  it("stays finite for three cells, identical cells, one dimension and cells without neighbours", async () => {
    const thinned = (await findNeighbors(withPoints(clouds(400, 3)), { k: 3 })).filterCells(
      (_, cell) => cell % 5 === 0,
    );
    const pictures = await Promise.all([
      pictureOf(withPoints(clouds(3, 2))),
      pictureOf(withPoints(new Embedding(new Float32Array(1800), 3))),
      pictureOf(withPoints(clouds(50, 1)), { metric: "euclidean" }),
      pictureOf(thinned, { graph: "knn" }),
    ]);
    for (const { values } of pictures) expect(values.every((value) => Math.abs(value) < 200)).toBe(true);
  });

  it("refuses options that contradict each other", async () => {
    const data = await findNeighbors(withPoints(clouds(40, 3)));
    await expect(umap(data, { graph: "knn", k: 5 })).rejects.toThrow(/k has no effect when a graph is given/);
    await expect(umap(data, { graph: "snn" })).rejects.toThrow(/needs a distance graph/);
    await expect(umap(data, { minDist: 2 })).rejects.toThrow(/may not exceed spread/);
  });
});
