import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { sharedNeighbors } from "../../src/cluster/shared-neighbors.ts";
import { Graph } from "../../src/index.ts";
import { inScope } from "../support/matrices.js";
import { sameOnAnyThreads, seeded, worstError } from "../support/numbers.js";
import { pbmcGraph } from "../support/pbmc.js";
import { describeShared, readReference } from "../support/shared.js";

function build(lists, prune = 1 / 15) {
  const settings = { nCells: lists.length, k: lists[0].length, prune };
  return inScope((scope) => sharedNeighbors(scope, scope.putAs(Int32Array, lists.flat()), settings));
}

function naive(lists, prune) {
  const edges = [];
  for (const [from, list] of lists.entries()) {
    for (let to = 0; to < from; to++) {
      let shared = 0;
      for (const cell of lists[to]) if (list.includes(cell)) shared++;
      const weight = shared / (2 * list.length - shared);
      if (shared > 0 && weight >= prune) edges.push({ from, to, weight });
    }
  }
  return Graph.fromEdges(lists.length, edges);
}

/** Each cell, then others from `draw` until there are k. */
function drawLists(nCells, k, draw) {
  return Array.from({ length: nCells }, (_, cell) => {
    const list = new Set([cell]);
    for (let attempt = 0; list.size < k; attempt++) list.add(draw(cell, attempt) % nCells);
    return [...list];
  });
}

function expectSameGraph(actual, expected) {
  expect(actual.kind).toBe("similarity");
  for (const part of ["offsets", "targets", "weights"]) expect(worstError(actual[part], expected[part])).toBe(0);
}

describe("sharedNeighbors", () => {
  it("equals a comparison of every two lists", async () => {
    const cases = fc.record({
      seed: fc.nat(),
      nCells: fc.integer({ min: 1, max: 150 }),
      k: fc.integer({ min: 1, max: 20 }),
      prune: fc.constantFrom(0, 1 / 15, 0.2, 1),
    });
    const property = fc.asyncProperty(cases, async ({ seed, nCells, k, prune }) => {
      const random = seeded(seed);
      const lists = drawLists(nCells, Math.min(k, nCells), (cell) => cell + random.below(30));
      expectSameGraph(await build(lists, prune), naive(lists, prune));
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it("counts hubs among the shared neighbours", async () => {
    const random = seeded(2);
    const lists = drawLists(1500, 6, (cell) => (random() < 0.4 ? random.below(4) : cell + random.below(12)));
    for (const prune of [0.15, 0.3, 0.5]) expectSameGraph(await build(lists, prune), naive(lists, prune));
  });

  it("copes with two hubs that are in every list, on any thread count", async () => {
    const lists = drawLists(60_000, 20, (cell, attempt) => (attempt < 2 ? attempt : cell + attempt - 1));
    const { targets } = await sameOnAnyThreads(async () => {
      const graph = await build(lists);
      return { nEdges: graph.nEdges, targets: graph.neighbors(30_000) };
    });
    expect([...targets]).toEqual(Array.from({ length: 35 }, (_, at) => 29_983 + at).filter((cell) => cell !== 30_000));
  });

  it("names identical cells as the cause when their edges would fill the memory", async () => {
    const lists = drawLists(30_000, 4, (_, attempt) => attempt);
    await expect(build(lists)).rejects.toThrow(/30,000 cells have the cell at index 0 as a neighbour.*identical/);
  });
});

describeShared("sharedNeighbors on pbmc3k", () => {
  it("gives Seurat's graph from its neighbours", async () => {
    const lists = readReference("seurat-pbmc/knn.tsv.gz").map((row) => Object.values(row).map((cell) => cell - 1));
    expectSameGraph(await sameOnAnyThreads(() => build(lists)), pbmcGraph());
  });
});
