import { checkIndices, type FloatArray, gather } from "./arrays.ts";
import { CytosolError } from "./errors.ts";
import { plural } from "./format.ts";

/** Whether a larger weight means further apart or more alike. */
export type GraphKind = "distance" | "similarity";

export interface GraphParts {
  /** Node `i` has the edges `offsets[i]` to `offsets[i + 1]`. */
  offsets: Int32Array;
  targets: Int32Array;
  weights: FloatArray;
  kind: GraphKind;
}

export interface Edge {
  from: number;
  to: number;
  /** Default 1. */
  weight?: number;
}

function check({ offsets, targets, weights }: GraphParts): void {
  const fail = (problem: string) => new CytosolError("BAD_DATA", `The graph is inconsistent: ${problem}.`);
  const nNodes = offsets.length - 1;
  if (weights.length !== targets.length)
    throw fail(`it has ${plural(targets.length, "target")} but ${plural(weights.length, "weight")}`);
  if (
    offsets[0] !== 0 ||
    offsets[nNodes] !== targets.length ||
    offsets.some((offset, node) => offset > offsets[node + 1])
  ) {
    throw fail(`offsets must rise from 0 to the number of edges, ${targets.length}`);
  }
  for (let edge = 0; edge < targets.length; edge++) {
    if (targets[edge] >>> 0 >= nNodes)
      throw fail(`an edge leads to ${targets[edge]}, but there are ${plural(nNodes, "node")}`);
  }
}

/** Weighted edges between cells (or genes), listed by source. An undirected graph lists each edge from both ends. */
export class Graph implements GraphParts {
  /** Node `i` has the edges `offsets[i]` to `offsets[i + 1]`. */
  readonly offsets: Int32Array;
  /** The node that each edge leads to. */
  readonly targets: Int32Array;
  /** Each edge's distance or similarity. */
  readonly weights: FloatArray;
  /** What the weights are. */
  readonly kind: GraphKind;

  constructor(parts: GraphParts) {
    check(parts);
    this.offsets = parts.offsets;
    this.targets = parts.targets;
    this.weights = parts.weights;
    this.kind = parts.kind;
  }

  /** An undirected similarity graph from edges that are each given once. Every node's targets ascend. */
  static fromEdges(nNodes: number, edges: Iterable<Edge>): Graph {
    const directed = [...edges].flatMap(({ from, to, weight = 1 }) => {
      checkIndices([from, to], nNodes, "node");
      const forward = { from, to, weight };
      return from === to ? [forward] : [forward, { from: to, to: from, weight }];
    });
    directed.sort((a, b) => a.from - b.from || a.to - b.to);
    const offsets = new Int32Array(nNodes + 1);
    for (const { from } of directed) offsets[from + 1]++;
    for (let node = 0; node < nNodes; node++) offsets[node + 1] += offsets[node];
    const targets = Int32Array.from(directed, (edge) => edge.to);
    return new Graph({
      offsets,
      targets,
      weights: Float64Array.from(directed, (edge) => edge.weight),
      kind: "similarity",
    });
  }

  /** The number of cells (or genes). */
  get nNodes(): number {
    return this.offsets.length - 1;
  }

  /** Listed edges: twice the number of pairs in an undirected graph. */
  get nEdges(): number {
    return this.targets.length;
  }

  /** The targets of one node's edges. */
  neighbors(node: number): Int32Array {
    checkIndices([node], this.nNodes, "node");
    return this.targets.slice(this.offsets[node], this.offsets[node + 1]);
  }

  /** Every listed edge, source by source. */
  *edges(): Generator<Required<Edge>> {
    for (let from = 0; from < this.nNodes; from++) {
      for (let edge = this.offsets[from]; edge < this.offsets[from + 1]; edge++) {
        yield { from, to: this.targets[edge], weight: this.weights[edge] };
      }
    }
  }

  /** The edges among these nodes, re-indexed, in their old order. A node may not repeat. */
  pick(indices: ArrayLike<number>): Graph {
    const nodes = checkIndices(indices, this.nNodes, "node");
    const renamed = new Int32Array(this.nNodes).fill(-1);
    for (const [index, node] of nodes.entries()) {
      if (renamed[node] >= 0) {
        throw new CytosolError(
          "BAD_DATA",
          `Index ${node} is selected twice, which a graph cannot follow. Drop the graphs first, with data.with({ graphs: {} }).`,
        );
      }
      renamed[node] = index;
    }
    const offsets = new Int32Array(nodes.length + 1);
    const edges = new Int32Array(this.nEdges);
    let count = 0;
    for (const [index, node] of nodes.entries()) {
      for (let edge = this.offsets[node]; edge < this.offsets[node + 1]; edge++) {
        if (renamed[this.targets[edge]] >= 0) edges[count++] = edge;
      }
      offsets[index + 1] = count;
    }
    const kept = edges.subarray(0, count);
    return new Graph({
      offsets,
      targets: gather(renamed, gather(this.targets, kept)),
      weights: gather(this.weights, kept),
      kind: this.kind,
    });
  }

  toString(): string {
    return `Graph of ${plural(this.nNodes, "node")} and ${plural(this.nEdges, "edge")} (${this.kind})`;
  }
}
