// What `runQc` leaves in a Dataset's metadata, from which figures and the report are made, also after saving.
import type { Dataset } from "../data/dataset.ts";
import { Table } from "../data/table.ts";

export const QC_KEY = "qc";

/** Why a barcode was dropped. The first three come before the cell filters, and exclude any other. */
export const REASONS = {
  notInSubset: "Not in the subset",
  offTissue: "Off the tissue",
  emptyDroplet: "Empty droplet",
  lowCounts: "Low counts",
  lowGenes: "Few genes",
  highMito: "High mitochondrial share",
  minCounts: "Too few counts",
  maxCounts: "Too many counts",
  minGenes: "Too few genes",
  maxGenes: "Too many genes",
  maxMito: "Too high a mitochondrial share",
} as const;

/** The columns that say whether a cell fails each filter. */
export const VERDICT_COLUMNS = { mad: "failsMad", fixed: "failsFixed" } as const;

export type Reason = keyof typeof REASONS;
export type CellFilter = "mad" | "fixed";
export type QcMetric = "nCounts" | "nGenes" | "percentMito";

export type QcStageRow = {
  /** "mad" and "fixed" each apply that filter alone. They and "kept" count the genes after the gene filter. */
  stage: "input" | "subset" | "onTissue" | "nonEmpty" | CellFilter | "kept";
  /** The cells that are left. */
  nCells: number;
  /** The genes that are left. */
  nGenes: number;
};

export type QcLimitRow = {
  /** The filter that has the limit. */
  filter: CellFilter;
  /** What a cell that fails it gets in `reasons`. */
  reason: Reason;
  /** "" where the limit holds for all cells. */
  sample: string;
  /** What is limited. */
  metric: QcMetric;
  /** The threshold, in the metric's own unit. */
  limit: number;
  /** The cells beyond it. */
  failed: number;
};

export type KneeRow = {
  /** "" where there are no samples. */
  sample: string;
  knee: number;
  inflection: number;
};

export type CurveRow = {
  sample: string;
  total: number;
  rank: number;
  /** The share of the barcodes with this total that emptyDrops called cells, or NaN if it did not run. */
  called: number;
};

export type QcRecord = {
  readonly stages: Table<QcStageRow>;
  readonly limits: Table<QcLimitRow>;
  readonly knees: Table<KneeRow>;
  readonly curves: Table<CurveRow>;
  /** The cells that reached the cell filters, with their metrics and verdicts. */
  readonly cells: Table;
  /** Where they lie: `x` and `y`, `row` and `column` on a grid, and the `sample` that names their section. */
  readonly positions?: Table;
  readonly notes: readonly string[];
};

export function qcRecordOf({ metadata }: Dataset): QcRecord | undefined {
  const record = metadata[QC_KEY] as Record<string, unknown> | undefined;
  const isWhole = ["stages", "limits", "knees", "curves", "cells"].every((part) => record?.[part] instanceof Table);
  return isWhole ? (record as QcRecord) : undefined;
}
