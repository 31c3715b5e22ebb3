// The record of a resolution that CDI chose, as `analyze` leaves it in a Dataset.
import type { Dataset } from "../../data/dataset.ts";
import { Key } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import type { CdiRow } from "./cdi.ts";

/** In `metadata`: the scores of the resolutions that were tried. */
export const CDI_KEY = "cdi";

export interface ResolutionChoice {
  resolution: number;
  criterion: "bic" | "aic";
  /** The columns that named the batches. */
  batch: string[];
  candidates: Table<CdiRow & { resolution: number }>;
}

/** Nothing where the present clusters were made at a given resolution, whatever an earlier analysis chose. */
export function resolutionChoice({ history, metadata }: Dataset): ResolutionChoice | undefined {
  const last = history.findLast(({ step, options }) => step === "findClusters" && options.key === Key.cluster);
  const candidates: unknown = metadata[CDI_KEY];
  if (!(last?.options.criterion && candidates instanceof Table)) return undefined;
  const { resolution, criterion, batch = [] } = last.options;
  return { resolution, criterion, batch: [batch].flat(), candidates } as ResolutionChoice;
}
