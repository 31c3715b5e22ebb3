// Once batches are integrated, later steps must not fall back on the uncorrected components unnoticed.
import type { Control } from "./control.ts";
import type { Dataset } from "./dataset.ts";
import { CytosolError } from "./errors.ts";
import { describe } from "./format.ts";
import { Key, requireDataset } from "./require.ts";

/** The latest `harmony` whose result is still there. It is stale if what it corrected was computed again since. */
export function latestCorrection({ history, embeddings }: Dataset) {
  const at = history.findLastIndex(({ step, options }) => step === "harmony" && String(options.key) in embeddings);
  if (at < 0) return undefined;
  const { key, embedding, batch } = history[at].options as { key: string; embedding: string; batch: string[] };
  const isStale = history.slice(at + 1).some(({ step, options }) => step === "pca" && options.key === embedding);
  return { at, key, embedding, batch: [batch].flat(), isStale };
}

/** The embedding that a step uses when it is given none: the corrected one where there is one, and else "pca". */
export function defaultEmbedding(data: Dataset, control: Control): string {
  requireDataset(control.step, data);
  const correction = latestCorrection(data);
  if (!correction?.isStale) return correction?.key ?? Key.pca;
  control.warn(
    `${describe(correction.embedding)} was computed again after harmony, so the uncorrected components are used. ` +
      `Call harmony again, or pass embedding: "${Key.pca}" if that is meant.`,
  );
  return Key.pca;
}

/** Refuses the default graph if it dates from before the batches were integrated. */
export function requireCorrectedGraph(step: string, data: Dataset): void {
  const correction = latestCorrection(data);
  const built = data.history.findLastIndex((entry) => entry.step === "findNeighbors" && !entry.options.key);
  if (!correction || correction.isStale || built > correction.at) return;
  throw new CytosolError(
    "MISSING_STEP",
    `${step}: the graph "${Key.snn}" was built before harmony, and still has the batch effects. ` +
      `Call findNeighbors again, or pass graph: "${Key.snn}" to use it anyway.`,
  );
}

/** As many dimensions as `findNeighbors` last used of this embedding, or else 30. */
export function usualDims({ history }: Dataset, embedding: string): number {
  const search = history.findLast(({ step, options }) => step === "findNeighbors" && options.embedding === embedding);
  return Number(search?.options.dims ?? 30);
}
