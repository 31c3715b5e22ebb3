import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { describe, listSome, plural } from "../data/format.ts";
import { flag, integer, number, type Rules, resolveOptions, text } from "../data/options.ts";
import { Key, requireGraph } from "../data/require.ts";
import { compute } from "../engine/compute.ts";
import { clusterFactor, joinSingletons, numberBySize } from "./cluster-labels.ts";
import { louvain, modularity, toNetwork } from "./louvain.ts";
import { putUndirected } from "./undirected.ts";

export interface FindClustersOptions extends ControlOptions {
  /** Higher values give more and smaller clusters. Default 0.8. */
  resolution?: number;
  /** Default 0. The same graph and seed give Seurat's labels. */
  seed?: number;
  /** Random starts, of which the best is kept. Time grows in proportion. Default 10. */
  starts?: number;
  /** The most passes in one start. Default 10. */
  iterations?: number;
  /** A similarity graph. Default "snn". */
  graph?: string;
  /** The new column's name. Default "cluster". */
  key?: string;
  /** Whether a cell that is alone in its cluster joins the cluster to which it is closest. Default true. */
  groupSingletons?: boolean;
}

const rules = {
  resolution: number({ min: 0 }).or(0.8),
  seed: integer().or(0),
  starts: integer({ min: 1 }).or(10),
  iterations: integer({ min: 1 }).or(10),
  graph: text().or(Key.snn),
  key: text().or(Key.cluster),
  groupSingletons: flag().or(true),
} satisfies Rules<FindClustersOptions>;

/**
 * Adds each cell's Louvain cluster: "0" for the largest, then "1", and so on. The history's step has the labels'
 * `modularity` at this resolution. Loops are ignored, and where an edge's two directions differ, their mean is used.
 */
export async function findClusters(data: Dataset, options: FindClustersOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("findClusters", options, rules);
  const graph = requireGraph("findClusters", data, settings.graph, "similarity");
  const distances = settings.graph === Key.snn && data.graphs.knn?.kind === "distance" ? data.graphs.knn : undefined;

  const { labels, quality, oneSided, unplaced } = await compute(control, async (scope) => {
    const { edges, oneSided } = await control.part(0, 0.02, () => putUndirected(scope, graph));
    const network = await toNetwork(scope, edges, settings.resolution);
    const labels = numberBySize(await control.part(0.02, 1, () => louvain(scope, network, settings)));
    const views = { offsets: edges.offsets.view(), targets: edges.targets.view(), weights: edges.weights.view() };
    const unplaced = settings.groupSingletons ? joinSingletons(labels, views, distances) : [];
    return { labels, quality: await modularity(scope, network, scope.put(labels)), oneSided, unplaced };
  });

  const clusters = clusterFactor(labels);
  const name = `graph ${describe(settings.graph)}`;
  if (oneSided > 0) {
    control.warn(
      `The ${name} is not symmetric: the two directions differ for ${plural(oneSided, "pair")} of cells, so their mean is used.`,
    );
  }
  if (unplaced.length > 0) {
    const barcodes = listSome(data.cells.pick(unplaced).strings("barcode"), 3);
    control.warn(
      `The ${name} joins ${plural(unplaced.length, "cell")} (${barcodes}) to no cluster, so the label there is that of the largest, "0". ` +
        "Set groupSingletons to false to keep such cells apart, or build the graph with more neighbours.",
    );
  }
  if (clusters.levels.length === data.nCells && data.nCells > 1) {
    control.warn(`Every cell is a cluster of its own. Lower the resolution, or check that the ${name} has edges.`);
  }
  return data
    .withCellColumns([[settings.key, clusters]])
    .withStep("findClusters", { ...settings, modularity: quality });
}
