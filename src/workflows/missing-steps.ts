// Runs those steps of the standard workflow that the data lacks, and no others.
import type { Dataset } from "../data/dataset.ts";
import { Key } from "../data/require.ts";
import { correctBatches } from "./integration.ts";
import { prepare } from "./prepare.ts";
import type { Settings } from "./settings.ts";
import { cluster, connect, reduce } from "./stages.ts";

/** The data with a "cluster" column. Starting from counts includes QC, which drops cells and genes. */
export async function ensureClusters(input: Dataset, settings: Settings): Promise<Dataset> {
  if (input.cells.has(Key.cluster)) return input;
  let data = input;
  if (!data.graphs[Key.snn]) {
    if (!data.embeddings[Key.pca]) data = await reduce(await prepare(data, settings), settings);
    if (settings.integrate) data = await correctBatches(data, settings);
    data = await connect(data, settings);
  }
  return cluster(data, settings);
}
