import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { joinSingletons } from "../../src/cluster/cluster-labels.ts";
import { Dataset, findClusters, Graph } from "../../src/index.ts";
import { sameOnAnyThreads, seeded } from "../support/numbers.js";
import { pbmcGraph } from "../support/pbmc.js";
import { describeShared, readReference } from "../support/shared.js";
import { naiveLouvain } from "./naive-louvain.js";

function toGraph(lists, kind = "similarity") {
  const offsets = [0];
  for (const list of lists) offsets.push(offsets.at(-1) + list.length);
  const edges = lists.flat();
  return new Graph({
    offsets: Int32Array.from(offsets),
    targets: Int32Array.from(edges, ([target]) => target),
    weights: Float64Array.from(edges, ([, weight]) => weight),
    kind,
  });
}

/** A noisy ring, whose clusters have no sharp borders. Few distinct weights make many ties. */
function randomLists({ seed, nNodes, degree, reach, weightLevels }) {
  const random = seeded(seed);
  const links = Array.from({ length: nNodes }, () => new Map());
  for (let edge = 0; edge < (nNodes * degree) / 2; edge++) {
    const from = random.below(nNodes);
    const to = (from + random.below(random() < 0.1 ? nNodes : reach)) % nNodes;
    const weight = (1 + random.below(weightLevels)) / weightLevels;
    if (from === to) continue;
    links[from].set(to, weight);
    links[to].set(from, weight);
  }
  return links.map((own) => [...own].sort(([a], [b]) => a - b));
}

async function cluster(graph, options, otherGraphs) {
  const warnings = [];
  const onWarning = ({ message }) => warnings.push(message);
  const data = await findClusters(new Dataset({ graphs: { snn: graph, ...otherGraphs } }), { onWarning, ...options });
  const { codes, levels } = data.cells.factor(options?.key ?? "cluster");
  return { labels: [...codes], levels, step: data.history.at(-1), warnings };
}

const clique = (nodes) => nodes.flatMap((from) => nodes.filter((to) => to > from).map((to) => ({ from, to })));
const twoCliques = [...clique([0, 1, 2]), ...clique([3, 4, 5, 6])];
const medium = { seed: 5, nNodes: 3000, degree: 12, reach: 60, weightLevels: 7 };

describe("findClusters", () => {
  it("numbers clusters by size, and records its options and the modularity", async () => {
    const { labels, levels, step, warnings } = await cluster(Graph.fromEdges(7, twoCliques), {
      resolution: 1,
      key: "x",
    });
    expect(labels).toEqual([1, 1, 1, 0, 0, 0, 0]);
    expect(levels).toEqual(["0", "1"]);
    expect(step).toMatchObject({ step: "findClusters", options: { resolution: 1, seed: 0, starts: 10, key: "x" } });
    expect(step.options.modularity).toBeCloseTo(1 - (1 / 3) ** 2 - (2 / 3) ** 2, 14);
    expect(warnings).toEqual([]);
  });

  it("gives the plain algorithm's labels, also with isolated nodes, loops, zeros and unsorted targets", async () => {
    const graphs = fc.record({
      seed: fc.nat(),
      nNodes: fc.oneof(fc.integer({ min: 1, max: 250 }), fc.constantFrom(1, 2, 64, 128)),
      degree: fc.constantFrom(0, 1, 3, 8, 20),
      reach: fc.constantFrom(3, 10, 40),
      weightLevels: fc.constantFrom(1, 3, 1e6),
    });
    const settings = fc.record({
      resolution: fc.constantFrom(0, 0.3, 0.8, 1, 2, 10),
      seed: fc.maxSafeInteger(),
      starts: fc.integer({ min: 1, max: 3 }),
      maxIterations: fc.constantFrom(1, 2, 10),
    });
    const property = fc.asyncProperty(graphs, settings, fc.boolean(), async (shape, options, untidy) => {
      const lists = randomLists(shape);
      const given = untidy ? lists.map((list, node) => [[node, 1], ...list.toReversed(), [0, 0]]) : lists;
      const { labels, step } = await cluster(toGraph(given), { ...options, groupSingletons: false });
      const expected = naiveLouvain(lists, { ...options, iterations: options.maxIterations });
      expect(labels).toEqual(expected.labels);
      expect(step.options.modularity).toBeCloseTo(expected.modularity, 12);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it("gives the plain algorithm's labels where borders creep for many sweeps, on any thread count", async () => {
    const lists = randomLists(medium);
    const { labels } = await sameOnAnyThreads(() => cluster(toGraph(lists), { starts: 2, groupSingletons: false }));
    expect(labels).toEqual(naiveLouvain(lists, { starts: 2 }).labels);
  });

  it("gives the plain algorithm's labels on a graph that takes several slices", async () => {
    const lists = randomLists({ ...medium, degree: 500, reach: 900 });
    expect(lists.flat().length).toBeGreaterThan(2 ** 20);
    const options = { starts: 1, maxIterations: 1 };
    expect((await cluster(toGraph(lists), options)).labels).toEqual(
      naiveLouvain(lists, { ...options, iterations: options.maxIterations }).labels,
    );
  });

  it("averages the two directions of an asymmetric graph, and says so", async () => {
    const lists = randomLists({ ...medium, nNodes: 200 });
    const upward = lists.map((list, node) => list.filter(([to]) => to > node).map(([to, weight]) => [to, 2 * weight]));
    const { labels, warnings } = await cluster(toGraph(upward));
    expect(labels).toEqual((await cluster(toGraph(lists))).labels);
    expect(warnings).toEqual([expect.stringMatching(/not symmetric/)]);
  });

  it("puts a cell without edges with its nearest cell, or else in the largest cluster with a warning", async () => {
    const snn = Graph.fromEdges(8, twoCliques);
    const distances = [9, 2, 9, 9, 5, 9, 9].map((weight, to) => ({ from: 7, to, weight }));
    const knn = new Graph({ ...Graph.fromEdges(8, distances), kind: "distance" });
    expect(await cluster(snn, {}, { knn })).toMatchObject({ labels: [1, 1, 1, 0, 0, 0, 0, 1], warnings: [] });
    const alone = await cluster(snn);
    expect(alone).toMatchObject({ labels: [1, 1, 1, 0, 0, 0, 0, 0], levels: ["0", "1"] });
    expect(alone.warnings).toEqual([expect.stringMatching(/1 cell \("cell7"\) to no cluster/)]);
    expect((await cluster(snn, { groupSingletons: false })).labels[7]).toBe(2);
  });

  it("joins a singleton by mean edge weight, not by the sum", () => {
    const labels = Int32Array.of(0, 0, 0, 0, 1, 1, 2);
    const edges = [0, 1, 2, 4, 5].map((to) => ({ from: 6, to }));
    expect(joinSingletons(labels, Graph.fromEdges(7, edges))).toEqual([]);
    expect(labels[6]).toBe(1);
  });

  it("leaves every cell apart in a graph without edges, and says so", async () => {
    const { labels, step, warnings } = await cluster(Graph.fromEdges(3, []));
    expect(labels).toEqual([0, 1, 2]);
    expect(step.options.modularity).toBe(0);
    expect(warnings).toEqual([expect.stringMatching(/Every cell is a cluster of its own/)]);
  });

  it("names what is wrong with its input", async () => {
    await expect(findClusters(new Dataset({ cells: { barcode: ["a"] } }))).rejects.toThrow(/call findNeighbors/);
    await expect(cluster(toGraph([[], []], "distance"))).rejects.toThrow(/needs a similarity graph/);
    for (const weight of [-1, Number.NaN, Infinity]) {
      await expect(cluster(Graph.fromEdges(2, [{ from: 0, to: 1, weight }]))).rejects.toThrow(/finite weights/);
    }
    await expect(cluster(Graph.fromEdges(2, []), { resolutoin: 1 })).rejects.toThrow(/Did you mean "resolution"/);
  });

  it("reports progress up to 1, and stops when aborted", async () => {
    const graph = toGraph(randomLists(medium));
    const controller = new AbortController();
    setTimeout(() => controller.abort(), 50);
    await expect(cluster(graph, { starts: 1e9, signal: controller.signal })).rejects.toMatchObject({ code: "ABORTED" });
    const fractions = [];
    await cluster(graph, { onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect(fractions.at(-1)).toBe(1);
  });
});

describeShared("findClusters on pbmc3k", () => {
  it("gives Seurat's label for every cell at each resolution and seed", async () => {
    const cells = readReference("seurat-pbmc/clusters.tsv");
    const runs = readReference("seurat-pbmc/cluster_modularity.tsv");
    expect(runs).toHaveLength(6);
    for (const { resolution, seed, modularity } of runs) {
      const { labels, step } = await cluster(pbmcGraph(), { resolution, seed });
      expect(labels).toEqual(cells.map((cell) => cell[`res${resolution}_seed${seed}`]));
      // The reference has ten digits.
      expect(step.options.modularity).toBeCloseTo(modularity, 9);
    }
  });
});
