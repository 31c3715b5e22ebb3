import { range } from "../data/arrays.ts";
import type { Embedding } from "../data/embedding.ts";
import { stream } from "../engine/random.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import { checkCoordinates, putPoints } from "./points.ts";

/** The distance between two cells. */
export type Metric = "euclidean" | "cosine";

/** Points split into leaves, laid out as assembly/neighbors describes. */
export interface SearchIndex {
  /** For the kernels' `index` parameter. */
  index: Span<Uint8Array>;
  nLeaves: number;
  width: number;
  leafOf: Int32Array;
  /** The points in a random order. */
  shuffled: Int32Array;
}

export const PANEL = 24;
const INDEX_BYTES = 64;
/** Few, since a kernel's first calls run unoptimised to their end. */
const POINTS_PER_CALL = 256;
/** Leaves per root of the number of points: this balances rating the centres against scanning the leaves. */
const LEAF_FACTOR = 2.5;
const TRAINING_POINTS_PER_LEAF = 40;
const TRAINING_ROUNDS = 6;

interface Points {
  count: number;
  /** The dimensions, rounded up to an even number. */
  width: number;
  points: Span<Float64Array>;
  quantized: Span<Int32Array>;
  scale: number;
}

async function quantize(scope: Scope, embedding: Embedding, dims: number, metric: Metric): Promise<Points> {
  checkCoordinates(scope.control.step, embedding, dims, "the cell at index");
  const count = embedding.length;
  const width = dims + (dims % 2);
  const points = putPoints(scope, embedding, dims, width).values;
  const all = { count, chunkSize: 8 * POINTS_PER_CALL };
  const centre = scope.f64(width);
  await scope.parallel("preparePoints", all, { points, width, unit: metric === "cosine", sums: scope.summed(centre) });
  scope.call("scale", { x: centre, factor: 1 / count, length: width });
  const scale = scope.call("quantizationScale", { count, points, width, centre });
  const out = scope.reserve(Int16Array, count * width);
  await scope.parallel("quantizePoints", all, { points, width, centre, scale, out });
  return { count, width, points, quantized: out.as(Int32Array), scale };
}

/** Lists the points leaf by leaf, starting each leaf at a multiple of `unit` and filling the gaps with -1. */
export function groupByLeaf(points: Int32Array, leafOf: Int32Array, nLeaves: number, unit: number) {
  const starts = new Int32Array(nLeaves + 1);
  for (const point of points) starts[leafOf[point] + 1]++;
  for (let leaf = 0; leaf < nLeaves; leaf++)
    starts[leaf + 1] = starts[leaf] + Math.ceil(starts[leaf + 1] / unit) * unit;
  const members = new Int32Array(starts[nLeaves]).fill(-1);
  const cursors = starts.slice();
  for (const point of points) members[cursors[leafOf[point]]++] = point;
  return { starts, members };
}

async function splitIntoLeaves(scope: Scope, { width, quantized }: Points, order: Span<Int32Array>, count: number) {
  const pairs = width / 2;
  const nLeaves = Math.ceil(Math.min(LEAF_FACTOR * Math.sqrt(count), count / (2 * PANEL)));
  const nPanels = Math.ceil(nLeaves / PANEL);
  const centres = scope.i32(nLeaves * pairs);
  const centrePanels = scope.i32(nPanels * PANEL * (pairs + 1));
  const members = scope.put(range(0, nPanels * PANEL).fill(-1, nLeaves));
  const leafOf = scope.i32(order.length);
  for (const [leaf, point] of order.slice(0, nLeaves).view().entries()) {
    centres.view().set(quantized.slice(point * pairs, (point + 1) * pairs).view(), leaf * pairs);
  }

  const args = { order, quantized, pairs, centrePanels, nLeaves, leafOf, results: scope.perThread(Int32Array, PANEL) };
  const assign = (count: number) => {
    scope.call("buildPanels", { from: 0, to: nPanels, members, quantized: centres, pairs, panels: centrePanels });
    return scope.parallel("assignLeaves", { count, chunkSize: POINTS_PER_CALL }, args);
  };
  const training = Math.min(count, TRAINING_POINTS_PER_LEAF * nLeaves);
  const sums = scope.f64(nLeaves * (width + 1));
  for (let round = 0; round < TRAINING_ROUNDS; round++) {
    await scope.control.part(0, 0, () => assign(training));
    scope.call("moveCentres", {
      ...args,
      count: training,
      quantized: quantized.as(Int16Array),
      width,
      sums,
      centres: centres.as(Int16Array),
    });
  }
  await assign(order.length);
  return { nLeaves, centres, centrePanels, leafOf };
}

/** Indexes the first `dims` dimensions of an embedding. Any point can be a query, but only the first `findable` are found. */
export async function buildIndex(
  scope: Scope,
  embedding: Embedding,
  { dims, metric, seed }: { dims: number; metric: Metric; seed: number },
  findable = embedding.length,
): Promise<SearchIndex> {
  const { control } = scope;
  const points = await control.part(0, 0.1, () => quantize(scope, embedding, dims, metric));
  const order = scope.put(range(0, points.count));
  scope.call("randomPermutation", { length: findable, stream: stream(seed, "neighbors"), out: order });
  const leaves = await control.part(0.1, 0.9, () => splitIntoLeaves(scope, points, order, findable));

  const { nLeaves } = leaves;
  const leafOf = scope.take(leaves.leafOf);
  const grouped = groupByLeaf(range(0, findable), leafOf, nLeaves, PANEL);
  const pairs = points.width / 2;
  const members = scope.put(grouped.members);
  const panels = scope.reserve(Int32Array, members.length * (pairs + 1));
  await scope.parallel(
    "buildPanels",
    { count: members.length / PANEL, chunkSize: 1024 },
    { members, quantized: points.quantized, pairs, panels },
  );

  const index = scope.zeros(Uint8Array, INDEX_BYTES);
  const leafStarts = scope.put(grouped.starts.map((start) => start / PANEL));
  scope.call("openIndex", { ...points, ...leaves, index, leafStarts, members, panels });
  return { index, nLeaves, width: points.width, leafOf, shuffled: scope.take(order) };
}
