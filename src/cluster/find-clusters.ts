import type { Control, ControlOptions } from "../data/control.ts";
import { requireCorrectedGraph } from "../data/corrected.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, listSome, plural } from "../data/format.ts";
import type { Graph } from "../data/graph.ts";
import {
  either,
  flag,
  integer,
  listOf,
  number,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { Key, requireGraph } from "../data/require.ts";
import { compute } from "../engine/compute.ts";
import { inSteps } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";
import { clusterFactor, joinSingletons, numberBySize } from "./cluster-labels.ts";
import type { Edges } from "./edges.ts";
import { leiden } from "./leiden.ts";
import { louvain } from "./louvain.ts";
import { modularity, toNetwork } from "./modularity.ts";
import { searchResolution } from "./resolution-search.ts";
import { putUndirected } from "./undirected.ts";

export interface FindClustersOptions extends ControlOptions {
  /** "louvain" (the default) gives Seurat's labels. "leiden" takes longer, and its clusters are always connected. */
  algorithm?: "louvain" | "leiden";
  /** Higher values give more and smaller clusters. Default 0.8. Several give a column each: "cluster_0.5" and so on. */
  resolution?: number | readonly number[];
  /** The wanted number of clusters, in place of `resolution`, which is then searched for. */
  k?: number;
  /** Default 0. The same graph and seed give Seurat's labels. */
  seed?: number;
  /** Random starts, of which the best is kept. Time grows in proportion. Default 10. */
  starts?: number;
  /** The most passes in one start. Default 10. */
  maxIterations?: number;
  /** A similarity graph. Default "snn". */
  graph?: string;
  /** The new column's name. Default "cluster". */
  key?: string;
  /** Whether a cell that is alone in its cluster joins the cluster to which it is closest. Default true. */
  groupSingletons?: boolean;
}

const rules = {
  algorithm: oneOf("louvain", "leiden").or("louvain"),
  resolution: optional(either(number({ min: 0 }), listOf(number({ min: 0 })))),
  k: optional(integer({ min: 1 })),
  seed: integer().or(0),
  starts: integer({ min: 1 }).or(10),
  maxIterations: integer({ min: 1 }).or(10),
  graph: optional(text()),
  key: text().or(Key.cluster),
  groupSingletons: flag().or(true),
} satisfies Rules<FindClustersOptions>;

type Settings = Resolved<typeof rules>;
type Clustering = Awaited<ReturnType<typeof clusterAt>>;

const STEP = "findClusters";
const DEFAULT_RESOLUTION = 0.8;
const ALGORITHMS = { louvain, leiden };

function listResolutions({ resolution, k }: Settings, nCells: number): number[] {
  if (k !== undefined && resolution !== undefined)
    throw new CytosolError("BAD_OPTION", `${STEP}: k sets the resolution. Leave out one of the two.`);
  if (k !== undefined && k > nCells)
    throw new CytosolError("BAD_DATA", `${STEP} cannot make ${k} clusters from ${plural(nCells, "cell")}. Lower k.`);
  const resolutions = [...new Set([resolution ?? DEFAULT_RESOLUTION].flat())];
  if (resolutions.length > 0) return resolutions;
  throw new CytosolError("BAD_OPTION", `${STEP}: resolution is an empty array. Give at least one value.`);
}

function clusterAt(scope: Scope, edges: Edges, resolution: number, settings: Settings, distances?: Graph) {
  return scope.temporary(async () => {
    const network = await toNetwork(scope, edges, resolution);
    const labels = numberBySize(
      await ALGORITHMS[settings.algorithm](scope, network, { ...settings, iterations: settings.maxIterations }),
    );
    const views = { offsets: edges.offsets.view(), targets: edges.targets.view(), weights: edges.weights.view() };
    const unplaced = settings.groupSingletons ? joinSingletons(labels, views, distances) : [];
    const clusters = clusterFactor(labels);
    const quality = await modularity(scope, network, scope.put(labels));
    return { resolution, clusters, nClusters: clusters.levels.length, quality, unplaced };
  });
}

function warnOfOddClusters(control: Control, data: Dataset, name: string, found: Clustering[], k?: number): void {
  const unplaced = [...new Set(found.flatMap((clustering) => clustering.unplaced))];
  if (unplaced.length > 0) {
    const barcodes = listSome(data.cells.pick(unplaced).strings("barcode"), 3);
    control.warn(
      `The ${name} joins ${plural(unplaced.length, "cell")} (${barcodes}) to no cluster, so the label there is that of the largest, "0". ` +
        "Set groupSingletons to false to keep such cells apart, or build the graph with more neighbours.",
    );
  }
  if (data.nCells > 1 && found.some(({ nClusters }) => nClusters === data.nCells)) {
    control.warn(`Every cell is a cluster of its own. Lower the resolution, or check that the ${name} has edges.`);
  }
  if (k !== undefined && found[0].nClusters !== k) {
    control.warn(
      `No resolution gave ${plural(k, "cluster")}, so the closest is kept: ${found[0].nClusters} at ${found[0].resolution}. ` +
        `Try another seed. Parts of the ${name} that no edge joins never share a cluster.`,
    );
  }
}

/**
 * Adds each cell's cluster: "0" for the largest, then "1", and so on. The history gets a step for each new column, with
 * its `resolution` and `modularity`. Loops are ignored, and where an edge's two directions differ, their mean is used.
 */
export async function findClusters(data: Dataset, options: FindClustersOptions = {}): Promise<Dataset> {
  const { control, ...given } = resolveOptions(STEP, options, rules);
  const settings = { ...given, graph: given.graph ?? Key.snn };
  const graph = requireGraph(STEP, data, settings.graph, "similarity");
  if (given.graph === undefined) requireCorrectedGraph(STEP, data);
  const resolutions = listResolutions(settings, data.nCells);
  const distances = settings.graph === Key.snn && data.graphs.knn?.kind === "distance" ? data.graphs.knn : undefined;

  const found: Clustering[] = [];
  const oneSided = await compute(control, async (scope) => {
    const { edges, oneSided } = await control.part(0, 0.02, () => putUndirected(scope, graph));
    const attempt = (resolution: number) => clusterAt(scope, edges, resolution, settings, distances);
    await control.part(0.02, 1, async () => {
      if (settings.k !== undefined) found.push(await searchResolution(control, settings.k, attempt));
      else await inSteps(scope, resolutions.length, 1, async (at) => found.push(await attempt(resolutions[at])));
    });
    return oneSided;
  });

  const name = `graph ${describe(settings.graph)}`;
  if (oneSided > 0) {
    control.warn(
      `The ${name} is not symmetric: the two directions differ for ${plural(oneSided, "pair")} of cells, so their mean is used.`,
    );
  }
  warnOfOddClusters(control, data, name, found, settings.k);
  return found.reduce((result, { resolution, clusters, quality }) => {
    const key = Array.isArray(settings.resolution) ? `${settings.key}_${resolution}` : settings.key;
    return result
      .withCellColumns([[key, clusters]])
      .withStep(STEP, { ...settings, resolution, key, modularity: quality });
  }, data);
}
