import { putUndirected } from "../../cluster/undirected.ts";
import type { Control } from "../../data/control.ts";
import type { Embedding } from "../../data/embedding.ts";
import { Graph } from "../../data/graph.ts";
import { compute } from "../../engine/compute.ts";
import { MAX_EXACT_POINTS, nearestNeighbors, toDistanceGraph } from "../../neighbors/nearest.ts";

/**
 * BANKSY's graph for clustering. An edge to one of a cell's nearest in the embedding stays if the two share five
 * neighbours, or if it is among the cell's three that share most. It weighs 1 / (1 + distance), twice if it is mutual.
 */
export function banksyGraph(
  control: Control,
  embedding: Embedding,
  { neighbors, seed }: { neighbors: number; seed: number },
): Promise<Graph> {
  const { length: count, dims } = embedding;
  const k = Math.min(neighbors + 1, count);
  const search = { k, dims, metric: "euclidean", exact: count <= MAX_EXACT_POINTS, seed } as const;
  return compute(control, async (scope) => {
    const directed = await scope.temporary(async () => {
      const found = await control.part(0, 0.7, () => nearestNeighbors(scope, embedding, search));
      const weights = scope.reserve(Float32Array, count * (k - 1));
      const scratch = { marks: scope.perThread(Uint8Array, count), shared: scope.perThread(Int32Array, k) };
      const cells = { count, chunkSize: Math.ceil(2 ** 22 / (k * k)) };
      await control.part(0.7, 0.9, () => scope.parallel("weighBanksyEdges", cells, { ...found, ...scratch, weights }));
      const graph = toDistanceGraph(found);
      graph.weights.set(weights.view());
      return graph;
    });
    const { edges } = await control.part(0.9, 1, () => putUndirected(scope, directed));
    const offsets = scope.take(edges.offsets);
    const targets = scope.take(edges.targets.slice(0, offsets[count]));
    const weights = new Float32Array(edges.weights.slice(0, offsets[count]).view());
    return new Graph({ offsets, targets, weights, kind: "similarity" });
  });
}
