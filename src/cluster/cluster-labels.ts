// What is done to clusters once they are found, by whatever algorithm.
import { indicesWhere, range } from "../data/arrays.ts";
import { Factor } from "../data/factor.ts";
import type { Graph, GraphParts } from "../data/graph.ts";

function clusterSizes(labels: Int32Array): Int32Array {
  const sizes = new Int32Array(labels.reduce((most, label) => Math.max(most, label), -1) + 1);
  for (const label of labels) sizes[label]++;
  return sizes;
}

/** Renumbers clusters from the largest down. Those of equal size keep their order. */
export function numberBySize(labels: Int32Array): Int32Array {
  const sizes = clusterSizes(labels);
  const order = range(0, sizes.length).sort((a, b) => sizes[b] - sizes[a] || a - b);
  const renamed = new Int32Array(sizes.length);
  for (const [rank, label] of order.entries()) renamed[label] = rank;
  return labels.map((label) => renamed[label]);
}

/** The levels "0", "1", … for labels that are numbered without gaps. */
export function clusterFactor(labels: Int32Array): Factor<string> {
  return new Factor(
    labels,
    Array.from(clusterSizes(labels), (_, label) => String(label)),
  );
}

/**
 * Moves each cell that is alone in its cluster to the larger cluster to which its mean edge weight is highest, the
 * lower label on a tie. Without such an edge it follows the nearest cell in `distances` that is in a larger cluster.
 * Failing that it joins cluster 0; those cells are returned. `labels` are numbered by size, and are changed in place.
 */
export function joinSingletons(labels: Int32Array, edges: Omit<GraphParts, "kind">, distances?: Graph): number[] {
  const sizes = clusterSizes(labels);
  const nLarger = sizes.indexOf(1);
  if (nLarger <= 0) return [];

  function bestLinked(cell: number): number | undefined {
    const links = new Map<number, number>();
    for (let edge = edges.offsets[cell]; edge < edges.offsets[cell + 1]; edge++) {
      const label = labels[edges.targets[edge]];
      if (label < nLarger) links.set(label, (links.get(label) ?? 0) + edges.weights[edge]);
    }
    return [...links].sort(([a, toA], [b, toB]) => toB / sizes[b] - toA / sizes[a] || a - b).at(0)?.[0];
  }

  function ofNearest(cell: number): number | undefined {
    if (!distances) return undefined;
    const { offsets, targets, weights } = distances;
    const nearest = range(offsets[cell], offsets[cell + 1])
      .sort((a, b) => weights[a] - weights[b] || a - b)
      .find((edge) => labels[targets[edge]] < nLarger);
    return nearest === undefined ? undefined : labels[targets[nearest]];
  }

  const unplaced: number[] = [];
  for (const cell of indicesWhere(labels.length, (cell) => labels[cell] >= nLarger)) {
    const label = bestLinked(cell) ?? ofNearest(cell);
    if (label === undefined) {
      unplaced.push(cell);
    } else {
      labels[cell] = label;
      sizes[label]++;
    }
  }
  for (const cell of unplaced) labels[cell] = 0;
  return unplaced;
}
