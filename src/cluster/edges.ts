// Graphs while they are in the workspace.
import { none } from "../engine/arguments.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";

export interface Links {
  offsets: Span<Int32Array>;
  targets: Span<Int32Array>;
}

export interface Edges extends Links {
  weights: Span<Float64Array>;
}

const EDGES_PER_SLICE = 1 << 17;

/** Room for up to `nEdges` edges. The offsets start as zeros. */
export function reserveEdges(scope: Scope, nNodes: number, nEdges: number): Edges {
  return {
    offsets: scope.i32(nNodes + 1),
    targets: scope.reserve(Int32Array, nEdges),
    weights: scope.reserve(Float64Array, nEdges),
  };
}

/** Hands `work` the nodes in ascending runs of under a millisecond each, on this thread. */
export async function forEachNodeRun(
  scope: Scope,
  { offsets }: Links,
  work: (nodes: { from: number; to: number }) => void,
): Promise<void> {
  const starts = offsets.view();
  const nNodes = starts.length - 1;
  for (let from = 0, to = 0; from < nNodes; from = to) {
    do to++;
    while (to < nNodes && starts[to] - starts[from] < EDGES_PER_SLICE);
    work({ from, to });
    await scope.pause();
  }
}

/** Writes into `out` the graph with every edge turned round. Each node's targets then ascend. */
export async function reverseEdges(scope: Scope, graph: Links & Partial<Edges>, out: typeof graph): Promise<void> {
  // Counting one place to the right leaves each node's cursor on the next node's start once it is written.
  out.offsets.view().fill(0);
  const cursors = out.offsets.slice(1);
  await forEachNodeRun(scope, graph, (nodes) =>
    scope.call("countIncomingEdges", { ...graph, ...nodes, counts: cursors }),
  );
  const starts = cursors.view();
  for (let node = 0, total = 0; node < starts.length; node++) {
    const count = starts[node];
    starts[node] = total;
    total += count;
  }
  const lists = { cursors, sources: out.targets, sourceWeights: out.weights ?? none, weights: graph.weights ?? none };
  await forEachNodeRun(scope, graph, (nodes) => scope.call("listIncomingEdges", { ...graph, ...nodes, ...lists }));
}
