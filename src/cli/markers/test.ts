import type { Dataset } from "../../data/dataset.ts";
import type { Table } from "../../data/table.ts";
import type { TaskOptions } from "../../parallel/options.ts";
import { ensureNormalized } from "../../preprocess/ensure-normalized.ts";
import { type QcMetricsOptions, qcMetrics } from "../../preprocess/qc-metrics.ts";
import { restrictGenes } from "../../workflows/restrict-genes.ts";
import type { Settings } from "../../workflows/settings.ts";
import type { Session } from "../session.ts";
import type { TestFlags } from "./flags.ts";

export interface TestInput {
  /** With all its genes, and perhaps not normalised. */
  data: Dataset;
  groupBy: string;
  flags: TestFlags;
  tasks: TaskOptions;
  settings: Settings;
  control: Session["control"];
}

/** One choice of `markers --test`. Its table starts with gene, group, avgExpr, logFC, statistic, pval, padj, pctIn, pctOut. */
export interface MarkerTest {
  summary: string;
  /** Any other is refused. */
  flags: readonly (keyof TestFlags)[];
  /** Whether it takes --resume, --backend and their kin. */
  hasTasks?: boolean;
  /** Refuses flags that do not go together, before the input is read. */
  check?(flags: TestFlags): void;
  run(input: TestInput): Promise<Table<object>>;
}

const QC_METRICS = ["nGenes", "nCounts", "percentMito"];

/** Measures those QC metrics that `names` has and the cells lack. */
export async function ensureMetrics(data: Dataset, names: readonly string[], control: QcMetricsOptions) {
  const missing = QC_METRICS.filter((name) => names.includes(name) && !data.cells.has(name));
  if (missing.length === 0) return data;
  return data.withCellColumns((await qcMetrics(data, control)).cells.select(...missing).columns);
}

/** The log-normalised values of the genes that --genes lists. */
export async function listedLogs({ data, settings, control }: TestInput): Promise<Dataset> {
  return restrictGenes(await ensureNormalized(data, control), settings);
}
