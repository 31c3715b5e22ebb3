// The ways in which DoubletFinder gets from counts to principal components.

import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Embedding } from "../../data/embedding.ts";
import { variableGenesOf } from "../../data/lookup.ts";
import { Key } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import { normalize } from "../../preprocess/normalize.ts";
import { sctransform } from "../../preprocess/sctransform/sctransform.ts";
import { findVariableGenes } from "../../preprocess/variable-genes.ts";
import { pca } from "../../reduce/pca.ts";
import { scaledComponents } from "./components.ts";

export type Normalization = "log" | "sctransform";

export interface EmbeddingSettings {
  control: Control;
  normalization: Normalization;
  variableGenes: number | undefined;
  dims: number;
  seed: number;
}

async function byLogs(data: Dataset, { control, variableGenes: count, dims, seed }: EmbeddingSettings) {
  const { layers } = await control.quietly(0, 0.1, (options) => normalize(data, options));
  const { genes } = await control.quietly(0.1, 0.4, (options) => findVariableGenes(data, { ...options, count }));
  const logs = layers[Key.normalized].selectGenes(variableGenesOf(genes));
  return control.part(0.4, 1, () => compute(control, (scope) => scaledComponents(scope, logs, dims, seed)));
}

async function byResiduals(data: Dataset, { control, variableGenes: count, dims, seed }: EmbeddingSettings) {
  const modelled = await control.quietly(0, 0.5, (options) => sctransform(data, { ...options, count, seed }));
  const components = Math.min(dims, data.nCells - 1);
  return (await control.quietly(0.5, 1, (options) => pca(modelled, { ...options, components }))).embeddings[Key.pca];
}

export const NORMALIZATIONS: Record<Normalization, (data: Dataset, settings: EmbeddingSettings) => Promise<Embedding>> =
  {
    log: byLogs,
    sctransform: byResiduals,
  };
