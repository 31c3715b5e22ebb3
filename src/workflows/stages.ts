// The stages of the standard workflow that add to the data, in order.
import { findClusters } from "../cluster/find-clusters.ts";
import { findNeighbors } from "../cluster/find-neighbors.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { Key } from "../data/require.ts";
import { normalize } from "../preprocess/normalize.ts";
import { findVariableGenes } from "../preprocess/variable-genes.ts";
import { pca } from "../reduce/pca.ts";
import { tsne } from "../reduce/tsne.ts";
import { umap } from "../reduce/umap.ts";
import { clusterByCdi } from "./auto-resolution.ts";
import { chooseGenesByBatch } from "./integration.ts";
import { dropDoublets, qualityControl } from "./quality-control.ts";
import { restrictGenes } from "./restrict-genes.ts";
import { DEFAULT_DIMS, type Settings } from "./settings.ts";

/** On many cells ten starts of Louvain would take most of the time, and raise modularity by under 0.5%. */
function defaultStarts(nCells: number): number {
  return nCells <= 20_000 ? 10 : 1;
}

/** Adds to a step's complaint about the data the option that settles it here. */
function hintIf(applies: boolean, hint: string): (error: unknown) => never {
  return (error) => {
    if (!applies || !(error instanceof CytosolError) || error.code === "ABORTED") throw error;
    throw new CytosolError(error.code, `${error.message} ${hint}`, { cause: error });
  };
}

export async function prepare(data: Dataset, settings: Settings): Promise<Dataset> {
  const { options } = settings.control;
  const normalized = await normalize(await dropDoublets(await qualityControl(data, settings), settings), options);
  const restricted = restrictGenes(normalized, settings);
  if (settings.integrate) return chooseGenesByBatch(restricted, settings);
  return findVariableGenes(restricted, { ...options, count: settings.variableGenes });
}

export function reduce(data: Dataset, { control, pcs, regressOut }: Settings): Promise<Dataset> {
  return pca(data, { ...control.options, components: pcs, regressOut }).catch(
    hintIf(data.nCells <= pcs, "The option pcs sets the number of components."),
  );
}

export function connect(data: Dataset, { control, integrate, neighbors, dims, seed }: Settings): Promise<Dataset> {
  const embedding = integrate ? Key.harmony : Key.pca;
  const used = dims ?? Math.min(DEFAULT_DIMS, data.embeddings[embedding].dims);
  return findNeighbors(data, { ...control.options, embedding, k: neighbors, dims: used, seed }).catch(
    hintIf(data.nCells < neighbors, "The option neighbors sets their number."),
  );
}

export function cluster(data: Dataset, settings: Settings): Promise<Dataset> {
  const { control, algorithm, resolution, seed, starts = defaultStarts(data.nCells) } = settings;
  const options = { ...control.options, algorithm, seed, starts };
  return resolution === "auto" ? clusterByCdi(data, settings, options) : findClusters(data, { ...options, resolution });
}

export function embed(data: Dataset, { control, seed, epochs }: Settings): Promise<Dataset> {
  return umap(data, { ...control.options, graph: Key.knn, seed, epochs });
}

export function embedByTsne(data: Dataset, { control, integrate, seed }: Settings): Promise<Dataset> {
  return tsne(data, { ...control.options, embedding: integrate ? Key.harmony : Key.pca, seed });
}
