import { indicesWhere } from "../../data/arrays.ts";
import type { Graph } from "../../data/graph.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";

/** Random spots, each with its neighbours so that edges survive, until there are at least `count`. Ascending. */
export function drawPatches(scope: Scope, graph: Graph, count: number, seed: number): Int32Array {
  const order = scope.i32(graph.nNodes);
  scope.call("randomPermutation", { length: graph.nNodes, stream: stream(seed, "spaco spots"), out: order });
  const drawn = new Set<number>();
  for (const spot of order.view()) {
    if (drawn.size >= count) break;
    if (drawn.has(spot)) continue;
    for (const member of [spot, ...graph.neighbors(spot)]) drawn.add(member);
  }
  return indicesWhere(graph.nNodes, (spot) => drawn.has(spot));
}
