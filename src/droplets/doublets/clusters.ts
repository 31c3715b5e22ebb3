// The quick clusterings between whose clusters artificial doublets are made.
import { numberBySize } from "../../cluster/cluster-labels.ts";
import { louvain } from "../../cluster/louvain.ts";
import { toNetwork } from "../../cluster/modularity.ts";
import { sharedNeighbors } from "../../cluster/shared-neighbors.ts";
import { putUndirected } from "../../cluster/undirected.ts";
import { gather, membersOf, range } from "../../data/arrays.ts";
import { Embedding } from "../../data/embedding.ts";
import { Graph } from "../../data/graph.ts";
import { kMeansInScope } from "../../engine/numerics/k-means.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { nearestNeighbors, toDistanceGraph } from "../../neighbors/nearest.ts";
import { putPoints } from "../../neighbors/points.ts";
import { poolComponents } from "./components.ts";
import { type Counts, mostVariable } from "./genes.ts";
import { searchFor } from "./neighborhoods.ts";
import { buildPool } from "./pool.ts";
import type { Settings } from "./settings.ts";

const VARIABLE_GENES = 1000;
const NEIGHBORS = 10;
/** Over-clustering splits clusters again while they have more cells than this, and than this share of all. */
const LARGE_CELLS = 100;
const LARGE_SHARE = 1 / 12;

async function neighborGraph(scope: Scope, points: Embedding, { graphType, seed }: Settings): Promise<Graph> {
  const nCells = points.length;
  const k = Math.min(NEIGHBORS, nCells - 1);
  const found = await nearestNeighbors(scope, points, searchFor(points, k, seed));
  if (graphType === "knn") {
    const graph = toDistanceGraph(found);
    return new Graph({ ...graph, weights: graph.weights.fill(1), kind: "similarity" });
  }
  const graph = await aside(scope, () => sharedNeighbors(scope, found.neighbors, { nCells, k: k + 1, prune: 0 }));
  const weights = scope.f32(graph.nEdges);
  const edges = { offsets: scope.put(graph.offsets), targets: scope.put(graph.targets), weights };
  const args = { ...found, ...edges, k, ranks: scope.perThread(Uint8Array, nCells) };
  await aside(scope, () => scope.parallel("weighEdgesByRank", { count: nCells, chunkSize: 256 }, args));
  return new Graph({ ...graph, weights: scope.take(weights) });
}

function communities(scope: Scope, graph: Graph, seed: number): Promise<Int32Array> {
  return scope.temporary(() =>
    aside(scope, async () => {
      const network = await toNetwork(scope, (await putUndirected(scope, graph)).edges, 1);
      return louvain(scope, network, { seed, starts: 1, iterations: 3 });
    }),
  );
}

/** The cells of each label, from labels that are numbered without gaps. */
export function groupsOf(labels: Int32Array): Int32Array[] {
  return membersOf(
    labels,
    labels.reduce((most, label) => Math.max(most, label + 1), 0),
  );
}

async function overcluster(scope: Scope, graph: Graph, seed: number): Promise<Int32Array> {
  const limit = Math.max(LARGE_CELLS, LARGE_SHARE * graph.nNodes);
  const labels = new Int32Array(graph.nNodes);
  const waiting = [range(0, graph.nNodes)];
  let nLabels = 0;
  for (const cells of waiting) {
    const isLarge = cells.length > limit || cells.length === graph.nNodes;
    const parts = isLarge ? groupsOf(await communities(scope, graph.pick(cells), seed)) : [];
    if (parts.length > 1) {
      waiting.push(...parts.map((part) => gather(cells, part)));
    } else {
      for (const cell of cells) labels[cell] = nLabels;
      nLabels++;
    }
  }
  return labels;
}

async function clusterPoints(scope: Scope, points: Embedding, settings: Settings): Promise<Int32Array> {
  const { clustering, seed } = settings;
  if (clustering === "kmeans" && points.length > 1000) {
    const k = Math.min(2500, Math.floor(points.length / 10));
    const { labels, centers } = await kMeansInScope(scope, putPoints(scope, points, points.dims), {
      k,
      seed,
      starts: 1,
      maxIterations: 20,
    });
    const graph = await aside(scope, () => neighborGraph(scope, new Embedding(centers, points.dims), settings));
    return gather(await communities(scope, graph, seed), labels);
  }
  const graph = await neighborGraph(scope, points, settings);
  return clustering === "overcluster" ? overcluster(scope, graph, seed) : communities(scope, graph, seed);
}

/** Each cell's cluster, from 0 for the largest. */
export function quickClusters(scope: Scope, input: Counts, settings: Settings): Promise<Int32Array> {
  const { control } = scope;
  return scope.temporary(async () => {
    const counts = input.counts.selectGenes(await mostVariable(scope, input, VARIABLE_GENES));
    const pool = await control.part(0, 0.1, () => buildPool(scope, counts, [], settings.seed));
    const points = await control.part(0.1, 0.5, () => poolComponents(scope, pool, settings.dims, settings.seed));
    return numberBySize(await control.part(0.5, 1, () => clusterPoints(scope, points, settings)));
  });
}
