// The graph as the Ising sweeps read it: see assembly/spatial/ising/lattice.ts.
import { putUndirected } from "../../../cluster/undirected.ts";
import { range } from "../../../data/arrays.ts";
import type { Control } from "../../../data/control.ts";
import { CytosolError } from "../../../data/errors.ts";
import { Graph } from "../../../data/graph.ts";
import { compute } from "../../../engine/compute.ts";

export interface Lattice {
  /** The spots as they are visited. */
  order: Int32Array;
  width: number;
  neighbors: Int32Array;
  isDirected: boolean;
}

/** A spot's neighbours are summed in a signed byte, two at a time. */
const MAX_NEIGHBORS = 126;
const MIN_WIDTH = 4;

/** Weights are ignored. With `symmetrize`, an edge in either direction links both ways. */
export function isingLattice(control: Control, graph: Graph, symmetrize: boolean): Promise<Lattice> {
  const nSpots = graph.nNodes;
  return compute(control, async (scope) => {
    const unweighted = new Graph({ ...graph, weights: new Float32Array(graph.nEdges).fill(1) });
    const { edges, oneSided } = await putUndirected(scope, unweighted);
    const isDirected = oneSided > 0 && !symmetrize;
    const { offsets, targets } = isDirected ? scope.putGraph(graph) : edges;
    const waves = scope.i32(nSpots);
    const degree = scope.call("findWaves", { nSpots, offsets, targets, waves });
    if (degree > MAX_NEIGHBORS) {
      throw new CytosolError(
        "BAD_DATA",
        `${control.step} takes up to ${MAX_NEIGHBORS} neighbours a spot, but one has ${degree}. Build the graph with a smaller radius or k.`,
      );
    }
    const waveOf = scope.take(waves);
    const order = range(0, nSpots).sort((a, b) => waveOf[a] - waveOf[b] || a - b);
    const width = Math.max(MIN_WIDTH, degree + (degree % 2));
    const neighbors = scope.reserve(Int32Array, nSpots * width);
    const listed = { nSpots, offsets, targets, order: scope.put(order), width, places: waves, neighbors };
    scope.call("listIsingNeighbors", listed);
    return { order, width, neighbors: scope.take(neighbors), isDirected };
  });
}
