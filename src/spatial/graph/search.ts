// The one search behind every spatial graph: exact neighbours in a k-d tree, in time n log n.
import type { Edges } from "../../cluster/edges.ts";
import type { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatCount } from "../../data/format.ts";
import { Graph } from "../../data/graph.ts";
import { none } from "../../engine/arguments.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";

export interface Search {
  /** The cells that can be found. At least one. */
  cells: Int32Array;
  /** The cells whose neighbours are wanted. Default: `cells`. No cell is a query of two searches. */
  queries?: Int32Array;
  /** Keeps the nearest k, nearest first, with ties going to the lower x and then y. Without it, lists ascend. */
  k?: number;
  /** Neighbours lie further away than this. By default a cell in the same place is one too. */
  inner?: number;
  /** And no further than this. */
  radius?: number;
}

const LEAF_POINTS = 12;
const SEARCH_BYTES = 128;
const NEIGHBORS_PER_CHUNK = 2 ** 16;
/** With more within a radius, it is taken to be in the wrong unit: the graph would be close to cells × cells. */
const MOST_IN_RADIUS = 5000;

async function plantTree(scope: Scope, positions: Span<Float64Array>, dims: number, members: Int32Array) {
  const size = members.length;
  let depth = 0;
  while (size > LEAF_POINTS << depth) depth++;
  const tree = {
    positions,
    dims,
    size,
    depth,
    cells: scope.put(members),
    points: scope.reserve(Float64Array, size * dims),
    axes: scope.i32(1 << depth),
    cuts: scope.f64(1 << depth),
  };
  await scope.parallel("gatherTreePoints", { count: size, chunkSize: 2 ** 16 }, tree);
  for (let level = 0; level < depth; level++) {
    const chunkSize = Math.ceil(2 ** 16 / (size >> level));
    await scope.parallel("splitTreeNodes", { count: 1 << level, chunkSize }, { ...tree, level });
  }
  return tree;
}

/** Turns each cell's number of edges into offsets, and returns the total. */
function accumulate(step: string, offsets: Int32Array, limit: number): number {
  let total = 0;
  for (let cell = 1; cell < offsets.length; cell++) {
    if (offsets[cell] > limit) {
      throw new CytosolError(
        "BAD_OPTION",
        `${step}: a cell has over ${formatCount(limit)} others within the radius. Lower it: its unit is that of the coordinates.`,
      );
    }
    total += offsets[cell];
    offsets[cell] = total;
  }
  return total;
}

/** Edges from the queries of every search to their neighbours, with their lengths as weights. */
export async function searchSites(scope: Scope, positions: Embedding, searches: readonly Search[]): Promise<Edges> {
  const { control } = scope;
  const placed = scope.putAs(Float64Array, positions.values);
  const offsets = scope.i32(positions.length + 1);
  const state = scope.perThread(Float64Array, SEARCH_BYTES / 8);
  const passes: ((lists: Omit<Edges, "offsets"> | undefined) => Promise<void>)[] = [];
  await control.part(0, 0.5, async () => {
    for (const [at, { cells, queries, k, inner = -1, radius = Infinity }] of searches.entries()) {
      const tree = await control.part(0, 0, () => plantTree(scope, placed, positions.dims, cells));
      // In the tree's order, one query after another visits the same leaves.
      const asked = queries ? scope.put(queries) : tree.cells;
      const range = { count: asked.length, chunkSize: Math.ceil(NEIGHBORS_PER_CHUNK / Math.max(k ?? 256, 16)) };
      const limits = { inner, outer: radius, most: k ?? MOST_IN_RADIUS + 1, byIndex: k === undefined };
      const args = { ...tree, ...limits, queries: asked, offsets, state, targets: none, weights: none };
      passes.push((lists) =>
        control.part(at / searches.length, (at + 1) / searches.length, () =>
          scope.parallel("searchTree", range, { ...args, ...lists }),
        ),
      );
      await passes[at](undefined);
    }
  });
  const limit = searches.some(({ k }) => k === undefined) ? MOST_IN_RADIUS : Infinity;
  const nEdges = accumulate(control.step, offsets.view(), limit);
  const lists = { targets: scope.reserve(Int32Array, nEdges), weights: scope.reserve(Float64Array, nEdges) };
  await control.part(0.5, 1, async () => {
    for (const pass of passes) await pass(lists);
  });
  return { offsets, ...lists };
}

export function takeDistanceGraph(scope: Scope, edges: Edges): Graph {
  const offsets = scope.take(edges.offsets);
  const nEdges = offsets[offsets.length - 1];
  return new Graph({
    offsets,
    targets: scope.take(edges.targets.slice(0, nEdges)),
    weights: scope.take(edges.weights.slice(0, nEdges)),
    kind: "distance",
  });
}
