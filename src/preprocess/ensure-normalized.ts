import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { Key } from "../data/require.ts";
import { normalize } from "./normalize.ts";

/** Whether there are counts or logs. */
export function hasValues({ nGenes, counts, layers }: Dataset): boolean {
  return nGenes > 0 && (counts !== undefined || Object.values(layers).some(({ kind }) => kind === "log"));
}

/** scanpy's workflow leaves scaled values in X, and the logs in `raw`. Such data comes back with those, and their genes. */
export function fallBackToRaw(data: Dataset): Dataset {
  const { raw } = data;
  if (hasValues(data) || raw?.matrix.kind !== "log") return data;
  const layers = { [Key.normalized]: raw.matrix };
  return data.with({ counts: undefined, layers, genes: raw.genes, geneMatrices: {}, geneGraphs: {} });
}

/** The data with a "normalized" layer: its own, else its counts normalised, else another layer of logs. */
export async function ensureNormalized(data: Dataset, options: ControlOptions): Promise<Dataset> {
  if (data.layers[Key.normalized]?.kind === "log") return data;
  const logs = data.counts ? undefined : Object.values(data.layers).find((layer) => layer.kind === "log");
  return logs ? data.with({ layers: { ...data.layers, [Key.normalized]: logs } }) : normalize(data, options);
}
