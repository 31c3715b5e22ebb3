import { expect, it } from "vitest";
import { putUndirected } from "../../src/cluster/undirected.ts";
import { Graph } from "../../src/index.ts";
import { inScope } from "../support/matrices.js";

it("takes a symmetric graph as it is, also where its edges' hashes add up past 2^53", async () => {
  // Each of the first half of the nodes is joined to 100 of the second, so all edges lead up and then all down.
  const [half, degree] = [60_000, 100];
  const offsets = Int32Array.from({ length: 2 * half + 1 }, (_, node) => node * degree);
  const targets = new Int32Array(2 * half * degree);
  for (let edge = 0; edge < targets.length; edge++) {
    const node = Math.floor(edge / degree);
    targets[edge] = ((node - (node % degree) + half) % (2 * half)) + (edge % degree);
  }
  const graph = new Graph({ offsets, targets, weights: new Float32Array(targets.length).fill(1), kind: "similarity" });
  expect(await inScope(async (scope) => (await putUndirected(scope, graph)).edges.targets.length)).toBe(graph.nEdges);
});
