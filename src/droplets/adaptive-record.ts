// What the adaptive workflow leaves in a Dataset's metadata, from which figures and the report are made, also after saving.
import type { Dataset } from "../data/dataset.ts";
import { Table } from "../data/table.ts";
import type { Cut } from "./learnt-cut.ts";

export const ADAPTIVE_KEY = "adaptive";
/** In the history and the progress. */
export const ADAPTIVE_STEP = "adaptiveFilter";
/** The `cluster` of a cut that was made in a whole sample. */
export const ALL_CELLS = "all";

/** Why a cell was removed, in the order of the filters. A cell has the first reason that it met. */
export const REMOVALS = {
  minGenes: "Too few genes",
  maxGenes: "Too many genes",
  maxMito: "Above the fixed mitochondrial limit",
  globalHighMito: "High mitochondrial share among all cells",
  globalLowCounts: "Low counts among all cells",
  mitoCluster: "In a mitochondrial cluster",
  lowCounts: "Low counts for its cluster",
  highCounts: "High counts for its cluster",
  highMito: "High mitochondrial share for its cluster",
  doublet: "Doublet",
} as const;

export type Removal = keyof typeof REMOVALS;
export type CutMetric = "nCounts" | "percentMito";

export type RemovedCellRow = {
  barcode: string;
  /** The step that removed it. */
  reason: Removal;
  /** "" where there are no samples, here and in the other tables. */
  sample: string;
  /** The provisional cluster that it was judged in, or "". */
  cluster: string;
  /** Its total count. */
  nCounts: number;
  /** Its detected genes. */
  nGenes: number;
  /** Its percentage of mitochondrial counts. */
  percentMito: number;
};

export type MitoClusterRow = {
  /** The cluster's sample. */
  sample: string;
  /** The provisional cluster. */
  cluster: string;
  /** Its size. */
  nCells: number;
  /** The mean of the cells' percentages. */
  percentMito: number;
  /** Grubbs' G and its p-value, or NaN for a cluster that was not tested. */
  statistic: number;
  pval: number;
  /** Whether its cells were dropped. */
  removed: boolean;
};

export type LearnedCutRow = Cut & {
  /** The cells' sample. */
  sample: string;
  /** Their provisional cluster. */
  cluster: string;
  /** What was cut. */
  metric: CutMetric;
  /** The cells that were judged. */
  nCells: number;
  /** How many of them lie beyond the cut. */
  removed: number;
};

export type JudgedRow = {
  /** A row of `cuts`. */
  cut: number;
  value: number;
};

/** `metadata.adaptive`. A table is absent where its filter did not run. */
export type AdaptiveRecord = {
  readonly removed: Table<RemovedCellRow>;
  readonly mitoClusters?: Table<MitoClusterRow>;
  readonly cuts?: Table<LearnedCutRow>;
  /** The values that each cut was learnt from. */
  readonly judged?: Table<JudgedRow>;
};

export function adaptiveRecordOf({ metadata }: Dataset): AdaptiveRecord | undefined {
  const record = metadata[ADAPTIVE_KEY] as AdaptiveRecord | undefined;
  return record?.removed instanceof Table ? record : undefined;
}
