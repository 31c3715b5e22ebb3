import { indicesWhere, membersOf } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor } from "../../data/factor.ts";
import { formatCount, plural } from "../../data/format.ts";
import { oneOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { type CellFilter, type QcRecord, qcRecordOf, VERDICT_COLUMNS } from "../../droplets/qc-record.ts";
import { type Distribution, estimateDistribution } from "../distributions.ts";
import { nameAxis, numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, type Layout, wrap, wrappedWidth } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import { drawPoints, usualPointSize } from "../draw/points.ts";
import { INK } from "../draw/text.ts";
import type { Figure } from "../figure.ts";
import { type PanelOptions, panelRules, someOf } from "../options.ts";
import { QC_LABELS } from "../variables.ts";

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

export const VERDICT_COLORS = { Kept: "#9aa5b1", Dropped: "#d55e00" };
const LABELS = new Map([...QC_LABELS, ["percentRibo", "Ribosomal counts (%)"]]);
const HALF_WIDTH = 0.43;
const LIMIT_COLOR = "#b2182b";
/** Its multiples fill an interval evenly, which spreads the points without random numbers. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** The violin's half-width at a value. Its curve is evenly spaced on the axis. */
function widthOf({ curve }: Distribution, log: boolean): (value: number) => number {
  if (curve.length === 0) return () => HALF_WIDTH;
  const place = log ? Math.log : Number;
  const [first, last] = [place(curve[0].value), place(curve[curve.length - 1].value)];
  const peak = Math.max(...curve.map(({ density }) => density));
  return (value) => {
    const at = Math.round(((place(value) - first) / (last - first)) * (curve.length - 1));
    return (HALF_WIDTH * (curve[at]?.density ?? 0)) / peak;
  };
}

function panel(record: QcRecord, metric: string, dropped: Int32Array, filters: CellFilter[]): Layout {
  const { cells } = record;
  const log = metric === "nCounts" || metric === "nGenes";
  const y = cells.numbers(metric).map((value) => (log && value <= 0 ? Number.NaN : value));
  const samples = cells.has("sample")
    ? cells.factor("sample").withoutEmptyLevels()
    : new Factor(new Int32Array(cells.length), [""]);
  const names = samples.levels.map(String);
  const x = new Float64Array(cells.length);
  const outline = membersOf(samples.codes, names.length).flatMap((members, at) => {
    const distribution = estimateDistribution(
      Float64Array.from(members, (cell) => y[cell]),
      log,
    );
    const halfWidth = widthOf(distribution, log);
    for (const cell of members) x[cell] = at + halfWidth(y[cell]) * (2 * ((cell * GOLDEN_RATIO) % 1) - 1);
    return distribution.curve.map(({ value }) => ({
      at,
      value,
      from: at - halfWidth(value),
      to: at + halfWidth(value),
    }));
  });

  const limits = [...record.limits].filter(
    (row) => row.metric === metric && filters.includes(row.filter) && Number.isFinite(row.limit),
  );
  const isShared = ({ sample }: { sample: string }) => sample === "" || names.length === 1;
  const own = limits.filter((row) => !isShared(row)).map(({ sample, limit }) => ({ limit, at: names.indexOf(sample) }));
  const thresholds = limits.filter(isShared).map(({ limit }) => Number(limit.toPrecision(4)));
  const shown = (verdict: number) =>
    indicesWhere(cells.length, (cell) => dropped[cell] === verdict && !Number.isNaN(y[cell]));
  const order = Int32Array.from([...shown(0), ...shown(1)]);
  const points = { x, y, order, codes: dropped, palette: Object.values(VERDICT_COLORS), opacity: 1, rasterize: true };
  return chart({
    x: nameAxis(names),
    y: numberAxis([...y, ...own.map(({ limit }) => limit)], { label: LABELS.get(metric) ?? metric, log, thresholds }),
    height: () => 230,
    under: (frame) =>
      drawPoints(frame, { ...points, pointSize: Math.min(4, 1.3 * usualPointSize(cells.length, frame)) }),
    marks: (Plot) => [
      Plot.areaX(outline, { x1: "from", x2: "to", y: "value", z: "at", fill: "none", stroke: INK, strokeWidth: 0.5 }),
      Plot.ruleY(own, {
        y: "limit",
        x1: ({ at }) => at - 0.5,
        x2: ({ at }) => at + 0.5,
        stroke: LIMIT_COLOR,
        strokeDasharray: "4,3",
      }),
    ],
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
  const sizes = [dropped.length - nDropped, nDropped];
  const entries = Object.entries(VERDICT_COLORS).map(([name, color], at) => ({
    name: `${name}: ${formatCount(sizes[at])}`,
    color,
  }));
  const metrics = [settings.metrics].flat();
  const each = Math.min(1000, 200 + 36 * record.knees.length);
  const { columns } = settings;
  return compose(settings, {
    description: `Violins of ${metrics.join(", ")}, with ${plural(nDropped, "dropped cell")}`,
    layout: wrap(
      metrics.map((metric) => panel(record, metric, dropped, filters)),
      { columns, minWidth: 0.7 * each },
    ),
    legends: [swatches("", entries)],
    width: wrappedWidth(metrics.length, { single: each, each, columns }) + 110,
  });
}
