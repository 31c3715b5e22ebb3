// What `analyzeGeoMx` leaves in a Dataset's metadata, from which its report is made.
import type { Dataset } from "../data/dataset.ts";
import type { Table } from "../data/table.ts";
import type { Correction } from "./confounding.ts";

export const GEOMX_KEY = "geomx";
/** The components of the layer that the correction started from. */
export const UNCORRECTED_PCA = "uncorrectedPca";

export type GeoMxRecord = {
  batch: string;
  biology: readonly string[];
  /** The column that holds each combination of the biology's. */
  groupBy: string;
  minCounts: number;
  /** What was done, which is "none" if nothing could be. */
  correction: Correction | "none";
  /** The layer that the correction started from. */
  layer: string;
  /** Of the correction, and of those that it is compared with. */
  k?: number;
  /** Every region that was read, with `keep`. */
  regions: Table;
  tuning?: Table;
  comparison: Table;
  tests?: Table;
  /** The contrasts that are also differences between batches. */
  confounded?: readonly string[];
};

/** Once the regions have changed, it no longer describes them. */
export function geoMxRecordOf({ metadata, history, nCells }: Dataset): GeoMxRecord | undefined {
  const isCurrent = history.findLast(({ step }) => step === "analyzeGeoMx")?.nCells === nCells;
  return isCurrent ? (metadata[GEOMX_KEY] as GeoMxRecord | undefined) : undefined;
}
