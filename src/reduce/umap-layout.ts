import { range } from "../data/arrays.ts";
import type { Embedding } from "../data/embedding.ts";
import type { Graph } from "../data/graph.ts";
import { stream } from "../engine/random.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import { type FuzzyGraph, fuzzyGraph, putDistances } from "./fuzzy-graph.ts";
import { putNearby } from "./locality.ts";
import { smoothOnGraph } from "./spectral.ts";

export interface Layout {
  a: number;
  b: number;
  epochs: number;
  learningRate: number;
  negativeSamples: number;
  seed: number;
}

const TILE = 512;
/** The positions of more cells outgrow the caches, so the cells are renumbered while they move. */
const CACHED_CELLS = 1 << 16;
const START_EXTENT = 10;
const START_NOISE = 1e-3;

/** The first two dimensions of `guide` with a little noise, or only noise. */
function putGuide(scope: Scope, order: Int32Array, guide: Embedding | undefined, seed: number): Span<Float32Array> {
  const nCells = order.length;
  const points = scope.f32(2 * nCells);
  const values = points.view();
  for (let dim = 0; guide && dim < Math.min(2, guide.dims); dim++) {
    for (let cell = 0; cell < nCells; cell++) values[2 * cell + dim] = guide.values[order[cell] * guide.dims + dim];
  }
  if (!values.every(Number.isFinite)) values.fill(0);
  scope.call("spreadPoints", { nCells, extent: 1, noise: START_NOISE, stream: stream(seed, "umap guide"), points });
  return points;
}

/** Only the first `nRepellers` cells push others away. A cell without edges stays where it is. */
export async function descend(
  scope: Scope,
  graph: FuzzyGraph,
  start: Span<Float32Array>,
  layout: Layout,
  nRepellers = graph.degrees.length,
): Promise<Span<Float32Array>> {
  const { epochs } = layout;
  const nCells = graph.degrees.length;
  const starts = graph.starts.view();
  let edges = 0;
  for (let first = 0; first < nCells; first += TILE)
    edges = Math.max(edges, starts[Math.min(nCells, first + TILE)] - starts[first]);
  const poolSize = Math.max(8 * TILE, Math.ceil(nCells / 8));
  const fixed = {
    ...graph,
    ...layout,
    poolSize,
    pool: scope.f32(2 * poolSize),
    scratch: scope.perThread(Int32Array, scope.call("umapScratchWords", { size: TILE, edges })),
    stream: stream(layout.seed, "umap"),
  };

  let [points, moved] = [start, scope.f32(2 * nCells)];
  for (let epoch = 0; epoch < epochs; epoch++) {
    const args = { ...fixed, epoch, points, moved, learningRate: layout.learningRate * (1 - epoch / epochs) };
    scope.call("drawRepellers", { ...args, nCells: nRepellers, size: poolSize });
    await scope.control.part(epoch / epochs, (epoch + 1) / epochs, () =>
      scope.parallel("umapEpoch", { count: nCells, chunkSize: TILE, isBrief: true }, args),
    );
    [points, moved] = [moved, points];
  }
  return points;
}

/** In the cells' own order. */
function centered(points: Float32Array, order: Int32Array): Float32Array {
  const sums = [0, 0];
  for (let at = 0; at < points.length; at++) sums[at % 2] += points[at];
  const out = new Float32Array(points.length);
  for (let at = 0; at < points.length; at++)
    out[2 * order[at >> 1] + (at % 2)] = points[at] - sums[at % 2] / order.length;
  return out;
}

/** (x, y) of each cell, from its distances to its nearest neighbours. `guide` decides where separate islands start. */
export async function layOut(
  scope: Scope,
  neighbors: Graph,
  guide: Embedding | undefined,
  layout: Layout,
): Promise<Float32Array> {
  const { control } = scope;
  const nCells = neighbors.nNodes;
  const { distances, order } =
    nCells > CACHED_CELLS
      ? await control.part(0, 0.02, () => putNearby(scope, neighbors))
      : { distances: putDistances(scope, neighbors), order: range(0, nCells) };
  const graph = await control.part(0.02, 0.1, () => fuzzyGraph(scope, distances, 1 / layout.epochs));
  const points = putGuide(scope, order, guide, layout.seed);
  await control.part(0.1, 0.2, () => smoothOnGraph(scope, graph, points));
  scope.call("spreadPoints", {
    nCells,
    extent: START_EXTENT,
    noise: START_NOISE,
    stream: stream(layout.seed, "umap start"),
    points,
  });
  return centered(scope.take(await control.part(0.2, 1, () => descend(scope, graph, points, layout))), order);
}
