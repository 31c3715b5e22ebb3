import { CytosolError } from "../data/errors.ts";
import { plural } from "../data/format.ts";
import type { Graph } from "../data/graph.ts";
import type { Scope } from "../engine/scope.ts";
import { type Edges, forEachNodeRun, reserveEdges, reverseEdges } from "./edges.ts";

/**
 * Copies a graph in as (A + Aᵀ) / 2, with ascending targets, positive weights, and no loops or repeated edges.
 * `oneSided` counts the pairs of nodes whose two directions had different weights.
 */
export async function putUndirected(scope: Scope, graph: Graph): Promise<{ edges: Edges; oneSided: number }> {
  const { nNodes, nEdges } = graph;
  const given = scope.putGraph(graph);
  const faults = scope.f64(3);
  const nodes = { count: nNodes, chunkSize: 4096 };
  await scope.parallel("inspectEdges", nodes, { ...given, faults: scope.summed(faults) });
  const [bad, untidy, imbalance] = faults.view();
  if (bad > 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${scope.control.step} needs finite weights of 0 or more, but the graph has ${plural(bad, "edge")} with a ` +
        "negative, infinite or NaN weight. Remove those edges, or build the graph with findNeighbors.",
    );
  }
  if (untidy === 0 && imbalance % 2 ** 32 === 0) return { edges: given, oneSided: 0 };

  const edges = reserveEdges(scope, nNodes, 2 * nEdges);
  let unequal = 0;
  await scope.temporary(async () => {
    const back = reserveEdges(scope, nNodes, nEdges);
    // Reversing twice sorts the targets.
    await reverseEdges(scope, given, back);
    await reverseEdges(scope, back, given);
    await forEachNodeRun(scope, given, (run) => {
      unequal += scope.call("averageDirections", {
        ...run,
        ...given,
        backOffsets: back.offsets,
        backTargets: back.targets,
        backWeights: back.weights,
        outOffsets: edges.offsets,
        outTargets: edges.targets,
        outWeights: edges.weights,
      });
    });
  });
  return { edges, oneSided: unequal / 2 };
}
