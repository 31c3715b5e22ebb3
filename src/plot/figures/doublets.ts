import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { type DoubletSummary, doubletSummary } from "../../droplets/doublets/calls.ts";
import { DOUBLET_KEY } from "../../droplets/doublets/captures.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, wrap, wrappedWidth } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { paletteColor } from "../palette.ts";

export interface PlotDoubletsOptions extends FigureOptions {
  /** That of `findDoublets` or `doubletFinder`. Default "doublet". */
  key?: string;
}

const rules = { ...figureRules, key: text().or(DOUBLET_KEY) } satisfies Rules<PlotDoubletsOptions>;

const COLORS = { singlets: "#9aa5b1", doublets: "#d55e00" };
/** Where bars start on the logarithmic axis, so that one cell shows. */
const FLOOR = 0.6;

function requireSummary(step: string, data: Dataset, key: string): DoubletSummary {
  requireDataset(step, data);
  const summary = doubletSummary(data, key);
  if (summary) return summary;
  throw new CytosolError("MISSING_STEP", `${step} needs doublet scores: call findDoublets or doubletFinder first.`);
}

/** A histogram of the scores of singlets and doublets, also of cells that have since been removed. */
export async function plotDoubletScores(data: Dataset, options: PlotDoubletsOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotDoubletScores", options, rules);
  const { histogram, samples } = requireSummary("plotDoubletScores", data, settings.key);
  // A logarithmic axis cannot stack, so where a bin has both classes the shorter bar is in front.
  const bars = [...histogram]
    .flatMap((bin) =>
      (["singlets", "doublets"] as const).map((name) => ({ ...bin, count: bin[name], color: COLORS[name] })),
    )
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count);
  const thresholds =
    samples.length === 1 ? [Number(samples.row(0).threshold.toPrecision(2))].filter(Number.isFinite) : [];
  const counts = numberAxis([FLOOR, ...bars.map(({ count }) => count)], { label: "Cells", log: true });
  const layout = chart({
    x: numberAxis([0, 1], { label: "Doublet score", thresholds }),
    y: { ...counts, domain: [FLOOR, counts.domain[1]] },
    height: (width) => 0.65 * width,
    marks: (Plot) => [
      Plot.rect(bars, { x1: "from", x2: "to", y1: FLOOR, y2: "count", fill: "color", insetRight: 0.5 }),
    ],
  });
  const entries = [
    { name: "Singlet", color: COLORS.singlets },
    { name: "Doublet", color: COLORS.doublets },
  ];
  return compose(settings, {
    description: "The doublet scores of all cells",
    layout,
    legends: [swatches("Call", entries)],
    width: 500,
  });
}

/** DoubletFinder's bimodality metric against pK, with the chosen pK marked: a panel for each sample. */
export async function plotPkSweep(data: Dataset, options: PlotDoubletsOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotPkSweep", options, rules);
  const { sweep, samples } = requireSummary("plotPkSweep", data, settings.key);
  if (!sweep)
    throw new CytosolError("MISSING_STEP", "plotPkSweep needs a sweep: call doubletFinder without a pK first.");
  const color = paletteColor(0);
  const panels = [...samples].flatMap(({ sample, pK }) => {
    const rows = [...sweep].filter((row) => row.sample === sample && Number.isFinite(row.bcMetric));
    if (pK === undefined || Number.isNaN(pK)) return [];
    return chart({
      title: samples.length > 1 ? sample : undefined,
      x: numberAxis([0, 0.3], { label: "pK", thresholds: pK }),
      y: numberAxis(
        rows.map(({ bcMetric }) => bcMetric),
        { label: "Bimodality: mean / variance", fromZero: true },
      ),
      height: (width) => 0.65 * width,
      marks: (Plot) => [
        Plot.line(rows, { x: "pK", y: "bcMetric", stroke: color, strokeWidth: 0.75 }),
        Plot.dot(rows, { x: "pK", y: "bcMetric", fill: color, r: 2.25 }),
      ],
    });
  });
  return compose(settings, {
    description: "DoubletFinder's bimodality metric for each pK",
    layout: wrap(panels, { columns: undefined, minWidth: 220 }),
    width: wrappedWidth(panels.length, { single: 420, each: 290, columns: undefined }),
  });
}
