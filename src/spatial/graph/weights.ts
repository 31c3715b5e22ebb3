import { Graph } from "../../data/graph.ts";

/** A spatial graph's weights are distances, and all its neighbours count alike. Similarities are used as they are. */
export function asWeights(graph: Graph): Graph {
  if (graph.kind === "similarity") return graph;
  return new Graph({ ...graph, weights: new Float32Array(graph.nEdges).fill(1), kind: "similarity" });
}
