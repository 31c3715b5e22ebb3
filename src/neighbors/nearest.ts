import { range } from "../data/arrays.ts";
import { Embedding } from "../data/embedding.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, plural } from "../data/format.ts";
import { Graph } from "../data/graph.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import { buildIndex, groupByLeaf, type Metric, PANEL, type SearchIndex } from "./search-index.ts";

export interface Search {
  /** Counting the point itself. At least 2, and at most the number of points. */
  k: number;
  dims: number;
  metric: Metric;
  exact: boolean;
  seed: number;
}

/** Points × k. Each row starts with the point itself, and goes on by distance and then by index. */
export interface Neighbors {
  k: number;
  neighbors: Span<Int32Array>;
  distances: Span<Float32Array>;
}

/** Up to here an exact search takes a fraction of a second. */
export const MAX_EXACT_POINTS = 20_000;
/** The share of true neighbours that the approximate search is set to find, and the points on which it is set. */
const RECALL = 0.985;
const SAMPLE_POINTS = 600;
const MAX_TILE = 240;
/** A tile may have to scan every point for each of its queries; this keeps that short enough to cancel. */
const PAIRS_PER_TILE = 2 ** 28;

/** The number of leading dimensions to use: `dims` if the embedding has as many, else by default up to `usual`. */
export function chooseDims(
  step: string,
  name: string,
  embedding: Embedding,
  dims: number | undefined,
  usual: number,
): number {
  if (dims === undefined || dims <= embedding.dims) return dims ?? Math.min(usual, embedding.dims);
  throw new CytosolError(
    "BAD_OPTION",
    `${step}: dims is ${dims}, but ${describe(name)} has only ${plural(embedding.dims, "dimension")}. Lower dims, or compute more components.`,
  );
}

async function searchFrom(
  scope: Scope,
  index: SearchIndex,
  points: Int32Array,
  args: Neighbors & { reach: number; cosine: boolean },
) {
  const { nLeaves, width, leafOf } = index;
  const tileSize = Math.min(MAX_TILE, Math.ceil(PAIRS_PER_TILE / leafOf.length));
  const { starts, members } = groupByLeaf(points, leafOf, nLeaves, 1);
  const tileStarts: number[] = [];
  for (let leaf = 0; leaf < nLeaves; leaf++) {
    const size = starts[leaf + 1] - starts[leaf];
    const tiles = Math.ceil(size / tileSize);
    for (let tile = 0; tile < tiles; tile++) tileStarts.push(starts[leaf] + Math.floor((tile * size) / tiles));
  }
  await scope.temporary(() =>
    scope.parallel(
      "searchTiles",
      { count: tileStarts.length, chunkSize: 1 },
      {
        ...args,
        index: index.index,
        tileStarts: scope.putAs(Int32Array, [...tileStarts, points.length]),
        queries: scope.put(members),
        scratch: scope.perThread(Uint8Array, scope.call("searchScratchBytes", { nLeaves, width, k: args.k, tileSize })),
      },
    ),
  );
}

/** Searches exactly from a sample of points, and returns the reach that would have found enough of their neighbours. */
async function calibrate(scope: Scope, index: SearchIndex, found: Neighbors): Promise<number> {
  // The leaves were fitted to the first points in this order, so a fair sample is spread over all of it.
  const step = Math.ceil(index.shuffled.length / SAMPLE_POINTS);
  const sample = index.shuffled.filter((_, at) => at % step === step - 1);
  await searchFrom(scope, index, sample, { ...found, reach: Infinity, cosine: false });
  const out = scope.f64(sample.length * (found.k - 1));
  const closeness = scope.i32(index.nLeaves + PANEL);
  scope.call("neededReach", {
    ...found,
    from: 0,
    to: sample.length,
    index: index.index,
    queries: scope.put(sample),
    closeness,
    out,
  });
  return scope.take(out).sort()[Math.floor(RECALL * out.length)];
}

function reserveNeighbors(scope: Scope, count: number, k: number): Neighbors {
  return { k, neighbors: scope.reserve(Int32Array, count * k), distances: scope.reserve(Float32Array, count * k) };
}

/** The k nearest neighbours of every point of an embedding. */
export async function nearestNeighbors(scope: Scope, embedding: Embedding, search: Search): Promise<Neighbors> {
  const { control } = scope;
  const found = reserveNeighbors(scope, embedding.length, search.k);
  await scope.temporary(async () => {
    const index = await control.part(0, 0.15, () => buildIndex(scope, embedding, search));
    const reach = search.exact ? Infinity : await control.part(0.15, 0.2, () => calibrate(scope, index, found));
    const args = { ...found, reach, cosine: search.metric === "cosine" };
    await control.part(0.2, 1, () => searchFrom(scope, index, range(0, embedding.length), args));
  });
  return found;
}

/**
 * Each query's `k` nearest points of `reference`, exactly, by Euclidean distance in the first `dims` dimensions.
 * As for any `Neighbors`, they follow a first place that stands for the query itself, so rows are k + 1 long.
 */
export async function nearestInReference(
  scope: Scope,
  reference: Embedding,
  queries: Embedding,
  { k, dims }: Pick<Search, "k" | "dims">,
): Promise<Neighbors> {
  const { control } = scope;
  const [first, count] = [reference.length, reference.length + queries.length];
  const both = new Float64Array(count * dims);
  let at = 0;
  for (const { values, length, dims: stored } of [reference, queries]) {
    for (let point = 0; point < length; point++) {
      for (let dim = 0; dim < dims; dim++) both[at++] = values[point * stored + dim];
    }
  }
  const found = reserveNeighbors(scope, count, k + 1);
  await scope.temporary(async () => {
    const layout = { dims, metric: "euclidean", seed: 0 } as const;
    const index = await control.part(0, 0.1, () => buildIndex(scope, new Embedding(both, dims), layout, first));
    const args = { ...found, reach: Infinity, cosine: false };
    await control.part(0.1, 1, () => searchFrom(scope, index, range(first, count), args));
  });
  const skipped = first * found.k;
  return { k: found.k, neighbors: found.neighbors.slice(skipped), distances: found.distances.slice(skipped) };
}

/** Edges from each point to its k - 1 nearest others, nearest first. */
export function toDistanceGraph({ k, neighbors, distances }: Neighbors): Graph {
  const count = neighbors.length / k;
  const targets = new Int32Array(count * (k - 1));
  const weights = new Float32Array(targets.length);
  const [allTargets, allWeights] = [neighbors.view(), distances.view()];
  for (let point = 0, edge = 0; point < count; point++) {
    for (let at = point * k + 1; at < (point + 1) * k; at++, edge++) {
      targets[edge] = allTargets[at];
      weights[edge] = allWeights[at];
    }
  }
  return new Graph({
    offsets: range(0, count + 1).map((point) => point * (k - 1)),
    targets,
    weights,
    kind: "distance",
  });
}
