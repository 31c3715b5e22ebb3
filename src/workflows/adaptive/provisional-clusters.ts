import { findClusters } from "../../cluster/find-clusters.ts";
import { findNeighbors } from "../../cluster/find-neighbors.ts";
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Factor } from "../../data/factor.ts";
import { Key } from "../../data/require.ts";
import { sctransform } from "../../preprocess/sctransform/sctransform.ts";
import { pca } from "../../reduce/pca.ts";
import { DEFAULT_DIMS, defaultStarts, type Settings } from "../settings.ts";

/** Fewer cells have too few neighbourhoods of 20 to form clusters. */
export const FEWEST_TO_CLUSTER = 60;

/** Clusters that serve only to judge cells. Nothing is regressed out, so that poor cells gather. */
export async function provisionalClusters(control: Control, cells: Dataset, settings: Settings): Promise<Factor> {
  const { seed, sctransformVersion: version } = settings;
  const starts = settings.starts ?? defaultStarts(cells.nCells);
  const modelled = await control.quietly(0, 0.4, (options) => sctransform(cells, { ...options, version, seed }));
  const reduced = await control.quietly(0.4, 0.8, (options) => pca(modelled, { ...options, components: DEFAULT_DIMS }));
  const { dims } = reduced.embeddings[Key.pca];
  const linked = await control.quietly(0.8, 0.9, (options) => findNeighbors(reduced, { ...options, dims, seed }));
  const clustered = await control.quietly(0.9, 1, (options) =>
    findClusters(linked, { ...options, resolution: 1, starts, seed }),
  );
  return clustered.cells.factor(Key.cluster);
}
