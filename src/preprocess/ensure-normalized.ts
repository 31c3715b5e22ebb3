import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { Key } from "../data/require.ts";
import { normalize } from "./normalize.ts";

/** The data with a "normalized" layer: its own, else its counts normalised, else another layer of logs. */
export async function ensureNormalized(data: Dataset, options: ControlOptions): Promise<Dataset> {
  if (data.layers[Key.normalized]?.kind === "log") return data;
  const logs = data.counts ? undefined : Object.values(data.layers).find((layer) => layer.kind === "log");
  return logs ? data.with({ layers: { ...data.layers, [Key.normalized]: logs } }) : normalize(data, options);
}
