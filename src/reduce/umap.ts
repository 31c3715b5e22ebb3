import type { ControlOptions } from "../data/control.ts";
import { defaultEmbedding, usualDims } from "../data/corrected.ts";
import type { Dataset } from "../data/dataset.ts";
import { Embedding } from "../data/embedding.ts";
import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import type { Graph } from "../data/graph.ts";
import { integer, number, oneOf, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { Key, requireDataset, requireEmbedding, requireGraph } from "../data/require.ts";
import { compute } from "../engine/compute.ts";
import type { Scope } from "../engine/scope.ts";
import { chooseDims, MAX_EXACT_POINTS, nearestNeighbors, toDistanceGraph } from "../neighbors/nearest.ts";
import type { Metric } from "../neighbors/search-index.ts";
import { layOut } from "./umap-layout.ts";

export interface UmapOptions extends ControlOptions {
  /** Default: what `harmony` made, or else "pca". */
  embedding?: string;
  /** How many leading dimensions to use. Default: as many as `findNeighbors` used, or else up to 30. */
  dims?: number;
  /** Neighbours of each cell, counting itself. Default 30, or all cells if there are fewer. */
  k?: number;
  /** Default "cosine", as in Seurat. */
  metric?: Metric;
  /** A distance graph to lay out instead of searching again: "knn" shows the very neighbours that were clustered. */
  graph?: string;
  /** How close cells may sit. Default 0.3; at most `spread`. */
  minDist?: number;
  /** The scale of the picture. Default 1. */
  spread?: number;
  /** Default 500, or 200 above 10,000 cells. */
  epochs?: number;
  /** The step size in the first epoch. Default 1. */
  learningRate?: number;
  /** Random cells that repel for each edge that attracts. Default 5. */
  negativeSamples?: number;
  /** Default 42. */
  seed?: number;
  /** The new embedding's name. Default "umap". */
  key?: string;
}

/** The `model` of a UMAP embedding. Cells at distance d in it have the similarity 1 / (1 + a d^2b). */
export type UmapModel = {
  method: "umap";
  a: number;
  b: number;
  /** How neighbours were found. Absent for a graph of unknown origin. */
  search?: { embedding: string; dims: number; k: number; metric: Metric };
};

const rules = {
  embedding: optional(text()),
  dims: optional(integer({ min: 1 })),
  k: optional(integer({ min: 2, max: 1000 })),
  metric: optional(oneOf("euclidean", "cosine")),
  graph: optional(text()),
  minDist: number({ min: 0 }).or(0.3),
  spread: number({ min: 0.01, max: 100 }).or(1),
  epochs: optional(integer({ min: 1, max: 50_000 })),
  learningRate: number({ above: 0, max: 100 }).or(1),
  negativeSamples: integer({ min: 0, max: 100 }).or(5),
  seed: integer().or(42),
  key: text().or(Key.umap),
} satisfies Rules<UmapOptions>;

type Search = NonNullable<UmapModel["search"]>;

interface Source {
  search: Search | undefined;
  guide: Embedding | undefined;
  distances(scope: Scope, seed: number): Promise<Graph>;
}

/** The options of the latest call of `findNeighbors` that passes a test. */
function earlierSearch(data: Dataset, test: (options: Search & { key?: string }) => boolean): Search | undefined {
  const searches = data.history.filter(({ step }) => step === "findNeighbors").map(({ options }) => options as Search);
  const found = searches.findLast(test);
  return found && { embedding: found.embedding, dims: found.dims, k: found.k, metric: found.metric };
}

function areDistances(weights: Graph["weights"]): boolean {
  let edge = 0;
  while (edge < weights.length && weights[edge] >= 0 && weights[edge] < 1e30) edge++;
  return edge === weights.length;
}

function fromGraph(data: Dataset, name: string, given: Partial<Search>): Source {
  const clash = (["dims", "k", "metric"] as const).find((option) => given[option] !== undefined);
  if (clash)
    throw new CytosolError(
      "BAD_OPTION",
      `umap: ${clash} has no effect when a graph is given. Leave out one of the two.`,
    );
  const graph = requireGraph("umap", data, name, "distance");
  if (!areDistances(graph.weights)) {
    throw new CytosolError(
      "BAD_DATA",
      `umap: the graph ${describe(name)} has negative or missing distances. Call findNeighbors again.`,
    );
  }
  const search = earlierSearch(data, ({ key }) => (key ? `${key}_${Key.knn}` : Key.knn) === name);
  const guide = given.embedding
    ? requireEmbedding("umap", data, given.embedding)
    : data.embeddings[search?.embedding ?? Key.pca];
  return { search, guide, distances: async () => graph };
}

function fromEmbedding(data: Dataset, name: string, { k = 30, metric = "cosine", ...given }: Partial<Search>): Source {
  const guide = requireEmbedding("umap", data, name);
  const search = {
    embedding: name,
    dims: chooseDims("umap", name, guide, given.dims, usualDims(data, name)),
    k: Math.min(k, data.nCells),
    metric,
  };
  const exact = data.nCells <= MAX_EXACT_POINTS;
  return {
    search,
    guide,
    distances: (scope, seed) =>
      scope.temporary(async () => toDistanceGraph(await nearestNeighbors(scope, guide, { ...search, exact, seed }))),
  };
}

/** Adds a two-dimensional UMAP (McInnes, Healy and Melville 2018), whose `model` is a `UmapModel`. */
export async function umap(data: Dataset, options: UmapOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("umap", options, rules);
  const { graph, minDist, spread, seed } = settings;
  requireDataset("umap", data, 3);
  if (minDist > spread)
    throw new CytosolError("BAD_OPTION", `umap: minDist (${minDist}) may not exceed spread (${spread}).`);
  const { search, guide, distances } = graph
    ? fromGraph(data, graph, settings)
    : fromEmbedding(data, settings.embedding ?? defaultEmbedding(data, control), settings);
  const epochs = settings.epochs ?? (data.nCells <= 10_000 ? 500 : 200);

  const embedding = await compute(control, async (scope) => {
    const curve = scope.f64(7);
    scope.call("fitUmapCurve", { minDist, spread, out: curve });
    const [a, b] = curve.view();
    const searched = graph ? 0 : 0.35;
    const edges = await control.part(0, searched, () => distances(scope, seed));
    const points = await control.part(searched, 1, () => layOut(scope, edges, guide, { ...settings, a, b, epochs }));
    return new Embedding(points, 2, { method: "umap", a, b, ...(search && { search }) } satisfies UmapModel);
  });
  return data
    .with({ embeddings: { ...data.embeddings, [settings.key]: embedding } })
    .withStep("umap", { ...settings, ...search, epochs });
}
