// The stages of the standard workflow from PCA to the maps, in order.
import { findClusters } from "../cluster/find-clusters.ts";
import { findNeighbors } from "../cluster/find-neighbors.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { Key } from "../data/require.ts";
import { pca } from "../reduce/pca.ts";
import { tsne } from "../reduce/tsne.ts";
import { umap } from "../reduce/umap.ts";
import { clusterByCdi } from "./auto-resolution.ts";
import { testComponents, usedDims } from "./dimensions.ts";
import { varyingColumns } from "./markers.ts";
import { restrictGenes } from "./restrict-genes.ts";
import { defaultStarts, type Settings } from "./settings.ts";

/** Adds to a step's complaint about the data the option that settles it here. */
function hintIf(applies: boolean, hint: string): (error: unknown) => never {
  return (error) => {
    if (!applies || !(error instanceof CytosolError) || error.code === "ABORTED") throw error;
    throw new CytosolError(error.code, `${error.message} ${hint}`, { cause: error });
  };
}

const CYCLE_COLUMNS = { none: [], score: [], regress: ["sScore", "g2mScore"], difference: ["cycleDifference"] };

function covariates(data: Dataset, { adaptive, cellCycle, regressOut }: Settings): string[] {
  const mito = adaptive ? varyingColumns(data, ["percentMito"]) : [];
  return [...new Set([...regressOut, ...mito, ...CYCLE_COLUMNS[cellCycle]])];
}

export async function reduce(data: Dataset, settings: Settings): Promise<Dataset> {
  const { control, components, pcaGenes } = settings;
  const genes = pcaGenes && restrictGenes(data, { control, genes: pcaGenes }).genes.strings("id");
  const options = { ...control.options, components, genes, regressOut: covariates(data, settings) };
  const reduced = await pca(data, options).catch(
    hintIf(data.nCells <= components, "The option components sets the number of components."),
  );
  return settings.jackStraw ? testComponents(reduced, settings) : reduced;
}

export function connect(data: Dataset, settings: Settings): Promise<Dataset> {
  const { control, integrate, neighbors, seed } = settings;
  const embedding = integrate ? Key.harmony : Key.pca;
  const dims = usedDims(data, embedding, settings);
  return findNeighbors(data, { ...control.options, embedding, k: neighbors, dims, seed }).catch(
    hintIf(data.nCells < neighbors, "The option neighbors sets their number."),
  );
}

export async function cluster(input: Dataset, settings: Settings): Promise<Dataset> {
  const { control, algorithm, resolution, otherResolutions, seed, starts = defaultStarts(input.nCells) } = settings;
  const options = { ...control.options, algorithm, seed, starts };
  const data =
    otherResolutions.length > 0 ? await findClusters(input, { ...options, resolution: otherResolutions }) : input;
  return resolution === "auto" ? clusterByCdi(data, settings, options) : findClusters(data, { ...options, resolution });
}

export function embed(data: Dataset, { control, seed, epochs }: Settings): Promise<Dataset> {
  return umap(data, { ...control.options, graph: Key.knn, seed, epochs });
}

export function embedByTsne(data: Dataset, { control, integrate, seed }: Settings): Promise<Dataset> {
  return tsne(data, { ...control.options, embedding: integrate ? Key.harmony : Key.pca, seed });
}
