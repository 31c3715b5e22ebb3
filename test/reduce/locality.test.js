import { expect, it } from "vitest";
import { findNeighbors, umap } from "../../src/index.ts";
import { putNearby } from "../../src/reduce/locality.ts";
import { inScope } from "../support/matrices.js";
import { sameOnAnyThreads } from "../support/numbers.js";
import { clouds, naiveNearest, withPoints } from "../support/points.js";

it("renumbers a graph without changing it, and brings neighbours together", async () => {
  const { knn } = (await findNeighbors(withPoints(clouds(5000, 10, { groups: 25 })), { k: 15 })).graphs;
  const { order, offsets, targets, weights } = await inScope(async (scope) => {
    const { order, distances } = await putNearby(scope, knn);
    return { order, ...Object.fromEntries(Object.entries(distances).map(([name, span]) => [name, scope.take(span)])) };
  });
  expect([...order.toSorted()]).toEqual([...order.keys()]);
  let near = 0;
  for (const [place, cell] of order.entries()) {
    const own = targets.subarray(offsets[place], offsets[place + 1]);
    expect(own.map((target) => order[target])).toEqual(knn.neighbors(cell));
    expect(weights[offsets[place]]).toBe(knn.weights[knn.offsets[cell]]);
    near += own.filter((target) => Math.abs(target - place) < 200).length;
  }
  // By chance it would be 8%.
  expect(near / knn.nEdges).toBeGreaterThan(0.5);
});

it("gives each cell its own place in a UMAP that is large enough to be renumbered", async () => {
  const groups = 7;
  const data = await findNeighbors(withPoints(clouds(66_000, 4, { groups, apart: 20 })), { k: 8 });
  const pictureOf = async () => (await umap(data, { graph: "knn", epochs: 20 })).embeddings.umap;
  const picture = await pictureOf();
  const sample = Array.from({ length: 100 }, (_, at) => 659 * at);
  expect(
    sample.filter((cell) => naiveNearest(picture, cell, 1)[0][0] % groups === cell % groups).length,
  ).toBeGreaterThan(95);
  await sameOnAnyThreads(async () => (await pictureOf()).values);
});
