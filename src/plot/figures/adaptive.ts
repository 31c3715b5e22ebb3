import { gather, indicesWhere, membersOf } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, plural } from "../../data/format.ts";
import { oneOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { suggest } from "../../data/suggest.ts";
import {
  type AdaptiveRecord,
  adaptiveRecordOf,
  type CutMetric,
  type LearnedCutRow,
  type MitoClusterRow,
} from "../../droplets/adaptive-record.ts";
import { isBeyond } from "../../droplets/learnt-cut.ts";
import { nameAxis, numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, type Layout, wrap, wrappedWidth } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import type { Figure } from "../figure.ts";
import { type PanelOptions, panelRules, someOf } from "../options.ts";
import { QC_LABELS } from "../variables.ts";
import { VERDICT_COLORS, verdictEntries, verdictViolins } from "../verdicts.ts";

export interface PlotMitoClustersOptions extends PanelOptions {
  /** Which samples to show, a panel for each. Default: all. */
  samples?: string | readonly string[];
}

export interface PlotLearnedCutsOptions extends PlotMitoClustersOptions {
  /** Whose cuts to show. Default "nCounts". */
  metric?: CutMetric;
}

const rules = { ...panelRules, samples: optional(someOf(text())) } satisfies Rules<PlotMitoClustersOptions>;
const cutRules = {
  ...rules,
  metric: oneOf("nCounts", "percentMito").or("nCounts"),
} satisfies Rules<PlotLearnedCutsOptions>;

function requireRecord(step: string, data: Dataset): AdaptiveRecord {
  requireDataset(step, data);
  const record = adaptiveRecordOf(data);
  if (record) return record;
  throw new CytosolError("MISSING_STEP", `${step} needs the data that analyze gives with adaptive: true.`);
}

/** The rows of each sample that is to be shown. `what` names the rows in an error. */
function bySample<Row extends { sample: string }>(
  step: string,
  rows: Row[],
  what: string,
  chosen: PlotMitoClustersOptions["samples"],
): Row[][] {
  const samples = [...new Set(rows.map(({ sample }) => sample))];
  if (samples.length === 0)
    throw new CytosolError(
      "MISSING_STEP",
      `${step}: the analysis has no ${what}. See the options that it was run with.`,
    );
  return [chosen ?? samples].flat().map((name) => {
    if (samples.includes(name)) return rows.filter(({ sample }) => sample === name);
    throw new CytosolError("NOT_FOUND", `${step}: there is no sample ${describe(name)}. ${suggest(name, samples)}`);
  });
}

function arrangePanels(panels: Layout[], nClusters: number, perCluster: number, columns: number | undefined) {
  const each = Math.min(1000, Math.max(300, 90 + perCluster * nClusters));
  return {
    layout: wrap(panels, { columns, minWidth: 0.7 * each }),
    width: wrappedWidth(panels.length, { single: each, each, columns }) + 110,
  };
}

const longest = (groups: unknown[][]) => Math.max(...groups.map(({ length }) => length));

function mitoPanel(rows: MitoClusterRow[]): Layout {
  const bars = rows.toSorted((a, b) => a.percentMito - b.percentMito).map((row, at) => ({ ...row, at }));
  return chart({
    title: rows[0].sample || undefined,
    x: { ...nameAxis(bars.map(({ cluster }) => cluster)), label: "Provisional cluster" },
    y: numberAxis(
      bars.map(({ percentMito }) => percentMito),
      { label: "Mean mitochondrial counts (%)", fromZero: true },
    ),
    height: () => 210,
    marks: (Plot) => [
      Plot.rect(bars, {
        x1: ({ at }) => at - 0.38,
        x2: ({ at }) => at + 0.38,
        y1: 0,
        y2: "percentMito",
        fill: ({ removed }) => (removed ? VERDICT_COLORS.Dropped : VERDICT_COLORS.Kept),
      }),
    ],
  });
}

/** The mean mitochondrial share of each provisional cluster of the adaptive workflow, with those removed marked. */
export async function plotMitoClusters(data: Dataset, options: PlotMitoClustersOptions = {}): Promise<Figure> {
  const step = "plotMitoClusters";
  const settings = resolveOptions(step, options, rules);
  const { mitoClusters = [] } = requireRecord(step, data);
  const samples = bySample(step, [...mitoClusters], "test of mitochondrial clusters", settings.samples);
  const rows = samples.flat();
  const removed = rows.filter((row) => row.removed).length;
  return compose(settings, {
    description: `The mitochondrial share of ${plural(rows.length, "cluster")}, of which ${formatCount(removed)} were removed`,
    legends: [swatches("Clusters", verdictEntries(rows.length, removed))],
    ...arrangePanels(samples.map(mitoPanel), longest(samples), 22, settings.columns),
  });
}

function cutPanel(cuts: (LearnedCutRow & { values: Float64Array })[], metric: CutMetric): Layout {
  const cells = cuts.flatMap((cut, at) => Array.from(cut.values, (value) => ({ at, value })));
  return verdictViolins({
    title: cuts[0].sample || undefined,
    groupLabel: "Provisional cluster",
    names: cuts.map(({ cluster }) => cluster),
    codes: Int32Array.from(cells, ({ at }) => at),
    values: Float64Array.from(cells, ({ value }) => value),
    dropped: Int32Array.from(cells, ({ at, value }) => Number(isBeyond(cuts[at], value))),
    label: QC_LABELS.get(metric) ?? metric,
    log: metric === "nCounts",
    limits: cuts.flatMap(({ lower, upper }, at) =>
      [lower, upper].filter(Number.isFinite).map((limit) => ({ at, limit })),
    ),
  });
}

/** Violins of the cells that each cut of the adaptive workflow was learnt from, with the cut and the cells beyond it. */
export async function plotLearnedCuts(data: Dataset, options: PlotLearnedCutsOptions = {}): Promise<Figure> {
  const step = "plotLearnedCuts";
  const { metric, ...settings } = resolveOptions(step, options, cutRules);
  const { cuts, judged } = requireRecord(step, data);
  const rows = [];
  if (cuts && judged) {
    const members = membersOf(Int32Array.from(judged.numbers("cut")), cuts.length);
    const values = judged.numbers("value");
    for (const at of indicesWhere(cuts.length, (at) => cuts.row(at).metric === metric))
      rows.push({ ...cuts.row(at), values: gather(values, members[at]) });
  }
  const samples = bySample(step, rows, `cut of ${metric}`, settings.samples);
  const removed = samples.flat().reduce((sum, row) => sum + row.removed, 0);
  const panels = samples.map((own) => cutPanel(own, metric));
  // A cell may be in two violins, its sample's and its cluster's, so those kept are not counted.
  const entries = verdictEntries(removed, removed).with(0, { name: "Kept", color: VERDICT_COLORS.Kept });
  return compose(settings, {
    description: `Violins of ${metric} in each cluster, with ${plural(removed, "dropped cell")}`,
    legends: [swatches("Cells", entries)],
    ...arrangePanels(panels, longest(samples), 50, settings.columns),
  });
}
