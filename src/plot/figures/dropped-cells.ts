import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor } from "../../data/factor.ts";
import { plural } from "../../data/format.ts";
import { oneOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { type CellFilter, type QcRecord, qcRecordOf, VERDICT_COLUMNS } from "../../droplets/qc-record.ts";
import { compose, type Layout, wrap, wrappedWidth } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import type { Figure } from "../figure.ts";
import { type PanelOptions, panelRules, someOf } from "../options.ts";
import { QC_LABELS } from "../variables.ts";
import { verdictEntries, verdictViolins } from "../verdicts.ts";

export interface PlotDroppedCellsOptions extends PanelOptions {
  /** Shows what one filter alone drops, and its limits. Default: what was dropped in the end, and the limits in force. */
  filter?: CellFilter;
  /** A panel for each. Default: nCounts, nGenes and percentMito. */
  metrics?: string | readonly string[];
}

const rules = {
  ...panelRules,
  filter: optional(oneOf("mad", "fixed")),
  metrics: someOf(text()).or([...QC_LABELS.keys()]),
} satisfies Rules<PlotDroppedCellsOptions>;

const LABELS = new Map([...QC_LABELS, ["percentRibo", "Ribosomal counts (%)"]]);

function panel(record: QcRecord, metric: string, dropped: Int32Array, filters: CellFilter[]): Layout {
  const { cells } = record;
  const { codes, levels } = cells.has("sample")
    ? cells.factor("sample").withoutEmptyLevels()
    : new Factor(new Int32Array(cells.length), [""]);
  const names = levels.map(String);
  const limits = [...record.limits].filter(
    (row) => row.metric === metric && filters.includes(row.filter) && Number.isFinite(row.limit),
  );
  const isShared = ({ sample }: { sample: string }) => sample === "" || names.length === 1;
  return verdictViolins({
    names,
    codes,
    values: cells.numbers(metric),
    dropped,
    label: LABELS.get(metric) ?? metric,
    log: metric === "nCounts" || metric === "nGenes",
    limits: limits.filter((row) => !isShared(row)).map(({ sample, limit }) => ({ limit, at: names.indexOf(sample) })),
    thresholds: limits.filter(isShared).map(({ limit }) => Number(limit.toPrecision(4))),
  });
}

/** 1 for each judged cell that the filter drops, or that was dropped in the end. */
export function droppedCells({ cells }: QcRecord, filter?: CellFilter): Int32Array {
  if (filter === undefined) return Int32Array.from(cells.numbers("keep"), (keep) => 1 - keep);
  const column = VERDICT_COLUMNS[filter];
  return cells.has(column) ? Int32Array.from(cells.numbers(column)) : new Int32Array(cells.length);
}

/** Violins of the cells that `runQc` judged, by sample, with a point for each that shows whether it was dropped. */
export async function plotDroppedCells(data: Dataset, options: PlotDroppedCellsOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotDroppedCells", options, rules);
  requireDataset("plotDroppedCells", data);
  const record = qcRecordOf(data);
  if (!record)
    throw new CytosolError("MISSING_STEP", "plotDroppedCells needs the data that runQc gives: call it first.");
  const chosen = settings.filter ?? data.history.findLast(({ step }) => step === "runQc")?.options.filter;
  const filters: CellFilter[] = chosen === "mad" || chosen === "fixed" ? [chosen] : ["mad", "fixed"];
  const dropped = droppedCells(record, settings.filter);
  const nDropped = dropped.filter(Boolean).length;
  const metrics = [settings.metrics].flat();
  const each = Math.min(1000, 200 + 36 * record.knees.length);
  const { columns } = settings;
  return compose(settings, {
    description: `Violins of ${metrics.join(", ")}, with ${plural(nDropped, "dropped cell")}`,
    layout: wrap(
      metrics.map((metric) => panel(record, metric, dropped, filters)),
      { columns, minWidth: 0.7 * each },
    ),
    legends: [swatches("", verdictEntries(dropped.length, nDropped))],
    width: wrappedWidth(metrics.length, { single: each, each, columns }) + 110,
  });
}
