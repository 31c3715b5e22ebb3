// From BANKSY's components to clusters.
import { findClusters } from "../../cluster/find-clusters.ts";
import { gaussianMixture } from "../../cluster/gaussian-mixture.ts";
import { kMeans } from "../../cluster/k-means.ts";
import type { Control, ControlOptions } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import type { Embedding } from "../../data/embedding.ts";
import type { Graph } from "../../data/graph.ts";
import { Key } from "../../data/require.ts";
import { banksyGraph } from "./graph.ts";
import { mergeClusters } from "./merge-clusters.ts";

export const ALGORITHMS = ["leiden", "louvain", "kmeans", "mixture"] as const;

interface Settings {
  algorithm: (typeof ALGORITHMS)[number];
  k: number | undefined;
  resolution: number | undefined;
  neighbors: number;
  starts: number | undefined;
  seed: number;
}

interface Partition {
  labels: Int32Array;
  graph?: Graph;
  resolution?: number;
  /** How many clusters that resolution gave, if they were then merged. */
  mergedFrom?: number;
}

/** Above this, one clustering takes seconds. There is then one short start, and no search for a resolution. */
const MANY_CELLS = 50_000;
const DEFAULT_RESOLUTION = 1;
/** Where a large graph is first cut on the way to k clusters. */
const COARSE_RESOLUTION = 0.5;

/** For a public function that runs as the current part of this call. */
function asPart(control: Control): ControlOptions {
  return { ...control.options, onProgress: ({ fraction }) => control.progress(fraction) };
}

async function cutGraph(control: Control, graph: Graph, settings: Settings): Promise<Partition> {
  const { k, seed } = settings;
  const isLarge = graph.nNodes > MANY_CELLS;
  const data = new Dataset({ graphs: { [Key.snn]: graph } });
  const options = {
    ...asPart(control),
    // Every cell has edges, so the one warning left is of missing k, which is put right here.
    onWarning() {},
    algorithm: settings.algorithm as "leiden" | "louvain",
    starts: settings.starts ?? (isLarge ? 1 : 10),
    maxIterations: isLarge ? 2 : 10,
    seed,
  };
  async function cut(goal: { k: number } | { resolution: number }) {
    const { cells, history } = await findClusters(data, { ...options, ...goal });
    return { clusters: cells.factor(Key.cluster), resolution: Number(history[0].options.resolution) };
  }

  const first = { resolution: settings.resolution ?? (k === undefined ? DEFAULT_RESOLUTION : COARSE_RESOLUTION) };
  let { clusters, resolution } = await control.part(0, 0.8, () => cut(k === undefined || isLarge ? first : { k }));
  while (k !== undefined && clusters.levels.length < k)
    ({ clusters, resolution } = await control.part(0.8, 0.9, () => cut({ resolution: 2 * resolution })));
  const found = clusters.levels.length;
  if (k === undefined || found === k) return { labels: clusters.codes, graph, resolution };
  return { labels: await mergeClusters(control, graph, clusters, k), graph, resolution, mergedFrom: found };
}

export async function partition(control: Control, points: Embedding, settings: Settings): Promise<Partition> {
  const { algorithm, k, starts, seed } = settings;
  if (k !== undefined && (algorithm === "kmeans" || algorithm === "mixture")) {
    const options = { ...asPart(control), k, starts, seed };
    const fit =
      algorithm === "kmeans" ? kMeans(points, options) : gaussianMixture(points, { ...options, covariance: "shared" });
    return { labels: (await fit).labels };
  }
  const graph = await control.part(0, 0.4, () => banksyGraph(control, points, settings));
  return control.part(0.4, 1, () => cutGraph(control, graph, settings));
}
