// Renumbers cells so that neighbours lie close in memory: see assembly/graph/locality.ts.
import { forEachNodeRun } from "../cluster/edges.ts";
import type { Graph } from "../data/graph.ts";
import type { Scope } from "../engine/scope.ts";
import { type Distances, putDistances } from "./fuzzy-graph.ts";

const NODES_PER_CALL = 8192;

/** The graph with the node `order[i]` numbered i. */
export async function putNearby(scope: Scope, graph: Graph): Promise<{ distances: Distances; order: Int32Array }> {
  const { nNodes, nEdges } = graph;
  const nodes = { count: nNodes, chunkSize: NODES_PER_CALL };
  const distances = {
    offsets: scope.i32(nNodes + 1),
    targets: scope.reserve(Int32Array, nEdges),
    weights: scope.reserve(Float32Array, nEdges),
  };
  return scope.temporary(async () => {
    const given = putDistances(scope, graph);
    const [incoming, parents, firstChild, nextSibling, order, places] = Array.from({ length: 6 }, () =>
      scope.i32(nNodes),
    );
    const args = { ...given, nNodes, incoming, parents, firstChild, nextSibling, order, places };
    await forEachNodeRun(scope, given, (run) =>
      scope.call("countIncomingEdges", { ...given, ...run, counts: incoming }),
    );
    await scope.control.part(0, 0.4, () => scope.parallel("climbToHubs", nodes, args));
    firstChild.view().fill(-1);
    scope.call("linkChildren", args);
    let listed = 0;
    await forEachNodeRun(scope, given, (run) => {
      listed = scope.call("listTrees", { ...args, ...run, listed });
    });

    const [cells, starts] = [scope.take(order), distances.offsets.view()];
    for (let place = 0; place < nNodes; place++) {
      starts[place + 1] = starts[place] + graph.offsets[cells[place] + 1] - graph.offsets[cells[place]];
    }
    const out = { outOffsets: distances.offsets, outTargets: distances.targets, outWeights: distances.weights };
    await scope.control.part(0.4, 1, () => scope.parallel("renumberEdges", nodes, { ...args, ...out }));
    return { distances, order: cells };
  });
}
