// Runs those steps of the standard workflow that the data lacks, and no others.
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { Key } from "../data/require.ts";
import { normalize } from "../preprocess/normalize.ts";
import type { Settings } from "./settings.ts";
import { cluster, connect, prepare, reduce } from "./stages.ts";

/** The data with a "normalized" layer: its own, else its counts normalised, else another layer of logs. */
export async function ensureNormalized(data: Dataset, options: ControlOptions): Promise<Dataset> {
  if (data.layers[Key.normalized]?.kind === "log") return data;
  const logs = data.counts ? undefined : Object.values(data.layers).find((layer) => layer.kind === "log");
  return logs ? data.with({ layers: { ...data.layers, [Key.normalized]: logs } }) : normalize(data, options);
}

/** The data with a "cluster" column. Starting from counts includes QC, which drops cells and genes. */
export async function ensureClusters(input: Dataset, settings: Settings): Promise<Dataset> {
  if (input.cells.has(Key.cluster)) return input;
  let data = input;
  if (!data.graphs[Key.snn]) {
    if (!data.embeddings[Key.pca]) data = await reduce(await prepare(data, settings), settings);
    data = await connect(data, settings);
  }
  return cluster(data, settings);
}
