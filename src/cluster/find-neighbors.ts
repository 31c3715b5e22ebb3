import type { ControlOptions } from "../data/control.ts";
import { defaultEmbedding } from "../data/corrected.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { plural } from "../data/format.ts";
import { flag, integer, number, oneOf, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { Key, requireEmbedding } from "../data/require.ts";
import { compute } from "../engine/compute.ts";
import { chooseDims, MAX_EXACT_POINTS, nearestNeighbors, toDistanceGraph } from "../neighbors/nearest.ts";
import type { Metric } from "../neighbors/search-index.ts";
import { sharedNeighbors } from "./shared-neighbors.ts";

export interface FindNeighborsOptions extends ControlOptions {
  /** Neighbours of each cell, counting itself. Default 20. */
  k?: number;
  /** How many leading dimensions to use. Default 10, as in Seurat; 30 suits most data of today's size. */
  dims?: number;
  /** Default: what `harmony` made, or else "pca". */
  embedding?: string;
  /** The distance between cells. Default "euclidean". */
  metric?: Metric;
  /** Shared-neighbour weights below this are dropped. Default 1/15. */
  prune?: number;
  /** Default: true up to 20,000 cells. The approximate search sets itself to find 98.5% of the true neighbours. */
  exact?: boolean;
  /** Only the approximate search depends on it. Default 0. */
  seed?: number;
  /** A prefix for the graphs' names: "harmony" gives "harmony_knn" and "harmony_snn". Default: none. */
  key?: string;
}

const rules = {
  k: integer({ min: 2, max: 1000 }).or(20),
  dims: optional(integer({ min: 1 })),
  embedding: optional(text()),
  metric: oneOf("euclidean", "cosine").or("euclidean"),
  prune: number({ min: 0, max: 1 }).or(1 / 15),
  exact: optional(flag()),
  seed: integer().or(0),
  key: optional(text()),
} satisfies Rules<FindNeighborsOptions>;

/**
 * Adds two graphs. "knn" leads from each cell to its k - 1 nearest others, with their distances. "snn" joins cells
 * whose neighbourhoods overlap, with the Jaccard index of the two as the weight.
 */
export async function findNeighbors(data: Dataset, options: FindNeighborsOptions = {}): Promise<Dataset> {
  const { control, ...given } = resolveOptions("findNeighbors", options, rules);
  const name = given.embedding ?? defaultEmbedding(data, control);
  const embedding = requireEmbedding("findNeighbors", data, name);
  const { nCells } = data;
  if (nCells < given.k) {
    throw new CytosolError(
      "BAD_DATA",
      `findNeighbors needs at least k = ${given.k} cells, but has ${plural(nCells, "cell")}. Lower k, or keep more cells.`,
    );
  }
  const dims = chooseDims("findNeighbors", name, embedding, given.dims, 10);
  const settings = { ...given, embedding: name, dims, exact: given.exact ?? nCells <= MAX_EXACT_POINTS };

  const { knn, snn } = await compute(control, async (scope) => {
    const found = await control.part(0, 0.7, () => nearestNeighbors(scope, embedding, settings));
    const snn = await control.part(0.7, 1, () => sharedNeighbors(scope, found.neighbors, { ...settings, nCells }));
    return { knn: toDistanceGraph(found), snn };
  });

  const prefix = settings.key ? `${settings.key}_` : "";
  return data
    .with({ graphs: { ...data.graphs, [prefix + Key.knn]: knn, [prefix + Key.snn]: snn } })
    .withStep("findNeighbors", settings);
}
