// The formulas and layouts are in assembly/embed/tsne-*.ts.

import { sumOf } from "../data/arrays.ts";
import type { Embedding } from "../data/embedding.ts";
import { sortScratchBytes } from "../engine/numerics/sort.ts";
import { aside, inSteps, summedAnew } from "../engine/numerics/steps.ts";
import { stream } from "../engine/random.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import type { Neighbors } from "../neighbors/nearest.ts";

export interface TsneSettings {
  iterations: number;
  exaggeration: number;
  learningRate: number | undefined;
  angle: number;
  seed: number;
}

/** p(j|i) + p(i|j) for each cell's edges, which are padded to whole vectors. They add up to twice the cells. */
export interface Affinities {
  starts: Span<Int32Array>;
  targets: Span<Int32Array>;
  affinities: Span<Float32Array>;
}

const CELLS_PER_CHUNK = 1024;
const GROUPS_PER_CHUNK = 32;
/** Exaggeration lasts this long, or a quarter of the iterations if that is less. */
const EARLY_ITERATIONS = 250;
const MOMENTUM = 0.8;
/** The noise in a start from the data, relative to its spread. It parts cells that are identical. */
const JITTER = 0.01;

/** Overwrites the neighbours' distances. */
export async function tsneAffinities(scope: Scope, found: Neighbors, perplexity: number): Promise<Affinities> {
  const { k, neighbors, distances } = found;
  const cells = { count: neighbors.length / k, chunkSize: CELLS_PER_CHUNK };
  const scratch = scope.perThread(Float32Array, k + 4);
  const args = { k, neighbors, conditionals: distances, joint: scope.reserve(Float32Array, neighbors.length) };
  await aside(scope, () => scope.parallel("tsneConditionals", cells, { k, perplexity, distances, scratch }));
  await aside(scope, () => scope.parallel("tsneJoint", cells, args));

  const inTurn = (work: (from: number, to: number) => unknown) =>
    aside(scope, () => inSteps(scope, cells.count, CELLS_PER_CHUNK, async (from, to) => work(from, to)));
  const [counts, starts] = [scope.i32(cells.count), scope.i32(cells.count + 1)];
  await inTurn((from, to) => scope.call("countTsneEdges", { ...args, from, to, counts }));
  const ends = starts.view();
  for (const [cell, count] of counts.view().entries()) ends[cell + 1] = ends[cell] + 4 * Math.ceil((k - 1 + count) / 4);
  const nEdges = ends[cells.count];
  const cursors = scope.put(ends.map((start) => start + k - 1));
  const graph = { starts, targets: scope.i32(nEdges), affinities: scope.f32(nEdges) };
  await inTurn((from, to) => scope.call("fillTsneEdges", { ...args, ...graph, from, to, cursors }));
  return graph;
}

/** The guide's first two dimensions, centred, in units of the first one's deviation. `undefined` if that is 0. */
function leadingDimensions(guide: Embedding): Float32Array | undefined {
  const { length } = guide;
  const centered = [0, 1].slice(0, guide.dims).map((dim) => {
    const values = Float64Array.from(guide.dimension(dim));
    const mean = sumOf(values) / length;
    return values.map((value) => value - mean);
  });
  const deviation = Math.sqrt(centered[0].reduce((total, value) => total + value * value, 0) / length);
  if (!(deviation > 0)) return undefined;
  return Float32Array.from({ length: 2 * length }, (_, at) => (centered[at % 2]?.[at >> 1] ?? 0) / deviation);
}

/** The arrays of the tree and the repulsion, named as the kernels name them. */
function allocateTree(scope: Scope, nCells: number) {
  return {
    nCells,
    codes: scope.i32(nCells),
    sortScratch: scope.reserve(Uint8Array, sortScratchBytes(nCells)),
    order: scope.i32(nCells),
    xs: scope.f32(nCells + 4),
    ys: scope.f32(nCells + 4),
    nodes: scope.reserve(Uint8Array, scope.call("tsneTreeBytes", { nCells })),
    groups: scope.i32(nCells),
    scratch: scope.perThread(Float32Array, scope.call("tsneRepulsionScratch", {})),
    repulsion: scope.f32(2 * nCells),
    normalizer: scope.f64(1),
  };
}

/** Gives a function that finds each cell's Σ w² (y_i - y_j), and Z. The arrays are overwritten by each call. */
export function repulsionFinder(scope: Scope, nCells: number, angle: number) {
  const tree = allocateTree(scope, nCells);
  return async (points: Span<Float32Array>) => {
    const groups = { count: scope.call("buildTsneTree", { ...tree, points }), chunkSize: GROUPS_PER_CHUNK };
    await scope.parallel("repelTsneGroups", groups, { ...tree, angle, normalizer: summedAnew(scope, tree.normalizer) });
    return { nodes: tree.nodes, repulsion: tree.repulsion, normalizer: tree.normalizer.view()[0] };
  };
}

/** Each cell's x and y. Without a guide the start is random. */
export async function layOutTsne(
  scope: Scope,
  graph: Affinities,
  guide: Embedding | undefined,
  settings: TsneSettings,
): Promise<Float32Array> {
  const nCells = graph.starts.length - 1;
  const cells = { count: nCells, chunkSize: CELLS_PER_CHUNK };
  const start = guide && leadingDimensions(guide);
  let [points, next] = [start ? scope.put(start) : scope.f32(2 * nCells), scope.f32(2 * nCells)];
  const noise = { stream: stream(settings.seed, "tsne"), noise: start ? JITTER : 1 };
  await aside(scope, () => scope.parallel("startTsne", cells, { ...noise, points }));

  const repel = repulsionFinder(scope, nCells, settings.angle);
  const motion = { velocities: scope.f32(2 * nCells), gains: scope.f32(2 * nCells), momentum: MOMENTUM };
  const early = Math.min(EARLY_ITERATIONS, Math.floor(settings.iterations / 4));
  await inSteps(scope, settings.iterations, 1, async (iteration) => {
    if (iteration === 0 || iteration === early) {
      motion.velocities.view().fill(0);
      motion.gains.view().fill(1);
    }
    const exaggeration = iteration < early ? settings.exaggeration : 1;
    const { normalizer, ...forces } = await aside(scope, () => repel(points));
    await scope.parallel("moveTsneCells", cells, {
      ...graph,
      ...forces,
      ...motion,
      points,
      next,
      pull: exaggeration / (2 * nCells),
      push: normalizer > 0 ? 1 / normalizer : 0,
      rate: settings.learningRate ?? nCells / exaggeration,
    });
    [points, next] = [next, points];
  });
  return scope.take(points);
}
