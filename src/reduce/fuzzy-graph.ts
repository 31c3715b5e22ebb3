import type { Graph } from "../data/graph.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";

/** UMAP's undirected graph, laid out as assembly/embed/fuzzy-graph.ts describes. */
export interface FuzzyGraph {
  starts: Span<Int32Array>;
  tails: Span<Int32Array>;
  rates: Span<Uint16Array>;
  degrees: Span<Float64Array>;
}

export interface Distances {
  offsets: Span<Int32Array>;
  targets: Span<Int32Array>;
  weights: Span<Float32Array>;
}

const CELLS_PER_CALL = 2048;

export function putDistances(scope: Scope, { offsets, targets, weights }: Graph): Distances {
  return { offsets: scope.put(offsets), targets: scope.put(targets), weights: scope.putAs(Float32Array, weights) };
}

/** Overwrites the distances. Edges lighter than `least` are dropped. Unless `mutual`, an edge acts only on the cell that it leaves. */
export async function fuzzyGraph(
  scope: Scope,
  distances: Distances,
  least: number,
  mutual = true,
): Promise<FuzzyGraph> {
  const { weights, ...directed } = distances;
  const nCells = directed.offsets.length - 1;
  const cells = { count: nCells, chunkSize: CELLS_PER_CALL };
  const union = mutual ? scope.reserve(Float32Array, weights.length) : weights;
  await scope.control.part(0, 0.6, () => scope.parallel("fuzzyMemberships", cells, { ...directed, weights }));
  if (mutual)
    await scope.control.part(0.6, 0.8, () => scope.parallel("fuzzyUnion", cells, { ...directed, weights, out: union }));

  const starts = scope.i32(nCells + 1);
  const places = scope.call("countUndirected", { ...directed, nCells, union, least, starts });
  const graph = {
    starts,
    tails: scope.i32(places),
    rates: scope.zeros(Uint16Array, places),
    degrees: scope.f64(nCells),
  };
  const cursors = scope.put(starts.view());
  for (let from = 0; from < nCells; from += CELLS_PER_CALL) {
    scope.call("fillUndirected", {
      ...directed,
      ...graph,
      from,
      to: Math.min(nCells, from + CELLS_PER_CALL),
      union,
      least,
      cursors,
    });
    await scope.pause();
  }
  return graph;
}
