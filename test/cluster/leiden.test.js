import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Dataset, findClusters, findNeighbors, Graph } from "../../src/index.ts";
import { countPieces } from "../support/integration.js";
import { adjustedRandIndex, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { pbmcGraph } from "../support/pbmc.js";
import { clouds, withPoints } from "../support/points.js";
import { describeShared } from "../support/shared.js";

const leiden = { algorithm: "leiden", groupSingletons: false, onWarning() {} };
const withGraph = (snn) => new Dataset({ graphs: { snn } });
const labelsOf = (data, key = "cluster") => data.cells.factor(key);
const modularityOf = (data) => data.history.at(-1).options.modularity;
const groups = (count, options) => findNeighbors(withPoints(clouds(count, 6, options)));

function randomGraph(nNodes, degree, seed) {
  const random = seeded(seed);
  const pairs = new Map();
  for (let edge = 0; edge < (nNodes * degree) / 2; edge++) {
    const [from, to] = [random.below(nNodes), random.below(nNodes)].sort((a, b) => a - b);
    if (from !== to) pairs.set(`${from} ${to}`, { from, to, weight: 1 + random.below(3) });
  }
  return Graph.fromEdges(nNodes, [...pairs.values()]);
}

/** The most that moving one node to a neighbour's cluster would add to modularity, times half the total weight. */
function bestMove({ offsets, targets, weights }, labels, resolution) {
  const edgesOf = (node) => Array.from({ length: offsets[node + 1] - offsets[node] }, (_, at) => offsets[node] + at);
  const total = (edges) => edges.reduce((sum, edge) => sum + weights[edge], 0);
  const degrees = Array.from(labels, (_, node) => total(edgesOf(node)));
  const all = degrees.reduce((a, b) => a + b);
  const gain = (node, label) =>
    total(edgesOf(node).filter((edge) => labels[targets[edge]] === label)) -
    (resolution *
      degrees[node] *
      degrees.reduce((sum, own, other) => sum + (other !== node && labels[other] === label ? own : 0), 0)) /
      all;
  const moves = degrees.flatMap((_, node) =>
    edgesOf(node).map((edge) => gain(node, labels[targets[edge]]) - gain(node, labels[node])),
  );
  return Math.max(0, ...moves);
}

describe("Leiden", () => {
  it("gives connected clusters after any number of passes, and in the end no node gains by moving", async () => {
    const cases = [
      fc.integer({ min: 2, max: 80 }),
      fc.integer({ min: 1, max: 6 }),
      fc.nat(),
      fc.constantFrom(0, 0.3, 1, 4),
    ];
    const property = fc.asyncProperty(...cases, async (nNodes, degree, seed, resolution) => {
      const graph = randomGraph(nNodes, degree, seed);
      for (const maxIterations of [1, 100]) {
        const { codes, levels } = labelsOf(
          await findClusters(withGraph(graph), { ...leiden, resolution, seed, maxIterations, starts: 1 }),
        );
        expect(countPieces(graph, codes)).toBe(levels.length);
        if (maxIterations > 1) expect(bestMove(graph, codes, resolution)).toBeLessThan(1e-9);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it("beats Louvain on a sparse graph, where refinement matters most", async () => {
    const data = withGraph(randomGraph(3000, 4, 1));
    const options = { ...leiden, resolution: 1, starts: 1 };
    const ours = await findClusters(data, options);
    expect(countPieces(data.graphs.snn, labelsOf(ours).codes)).toBe(labelsOf(ours).levels.length);
    expect(modularityOf(ours)).toBeGreaterThan(
      modularityOf(await findClusters(data, { ...options, algorithm: "louvain" })),
    );
  });

  it("is the same on any threads, and can be cancelled", async () => {
    const data = withGraph(randomGraph(9000, 3, 2));
    await sameOnAnyThreads(
      async () => labelsOf(await findClusters(data, { ...leiden, starts: 1, maxIterations: 2 })).codes,
    );
    const stop = new AbortController();
    const options = { ...leiden, signal: stop.signal, onProgress: ({ fraction }) => fraction > 0.03 && stop.abort() };
    await expect(findClusters(data, { ...options, starts: 1000 })).rejects.toMatchObject({ code: "ABORTED" });
  });
});

describe.each(["louvain", "leiden"])("resolutions with %s", (algorithm) => {
  it("give a column and a step each, as separate calls would", async () => {
    const data = await groups(400);
    const several = await findClusters(data, { algorithm, resolution: [0.2, 3], starts: 2 });
    for (const [at, resolution] of [0.2, 3].entries()) {
      const single = await findClusters(data, { algorithm, resolution, starts: 2, key: `cluster_${resolution}` });
      expect(labelsOf(several, `cluster_${resolution}`)).toEqual(labelsOf(single, `cluster_${resolution}`));
      expect(several.history.at(at - 2)).toEqual(single.history.at(-1));
    }
    expect(
      adjustedRandIndex(
        labelsOf(several, "cluster_0.2").codes,
        Array.from({ length: 400 }, (_, cell) => cell % 4),
      ),
    ).toBeGreaterThan(0.95);
  });

  it("are searched for k clusters, and the one found gives the same labels", async () => {
    const data = await groups(400, { apart: 0.8 });
    for (const k of [1, 2, 5, 12]) {
      const found = await findClusters(data, { algorithm, k, starts: 1 });
      expect(labelsOf(found).levels).toHaveLength(k);
      const { resolution } = found.history.at(-1).options;
      expect(labelsOf(await findClusters(data, { algorithm, resolution, starts: 1 }))).toEqual(labelsOf(found));
    }
  });

  it("warn when k cannot be had, and refuse what makes no sense", async () => {
    const data = await groups(200, { apart: 30 });
    const warnings = [];
    await findClusters(data, { algorithm, k: 2, starts: 1, onWarning: ({ message }) => warnings.push(message) });
    expect(warnings).toEqual([expect.stringContaining("No resolution gave 2 clusters, so the closest is kept: 4")]);
    await expect(findClusters(data, { k: 3, resolution: 1 })).rejects.toThrow("k sets the resolution");
    await expect(findClusters(data, { k: 201 })).rejects.toThrow("Lower k");
    await expect(findClusters(data, { resolution: [] })).rejects.toThrow("empty");
  });
});

describeShared("Leiden on Seurat's graph of pbmc3k", () => {
  it.each([0.5, 0.8, 2])("is connected, with no lower modularity than Louvain at resolution %s", async (resolution) => {
    const data = withGraph(pbmcGraph());
    const ours = await findClusters(data, { algorithm: "leiden", resolution });
    expect(countPieces(data.graphs.snn, labelsOf(ours).codes)).toBe(labelsOf(ours).levels.length);
    expect(modularityOf(ours)).toBeGreaterThanOrEqual(modularityOf(await findClusters(data, { resolution })) - 1e-12);
  });
});
