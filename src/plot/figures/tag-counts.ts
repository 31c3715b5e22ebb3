import type { Dataset } from "../../data/dataset.ts";
import { type Rules, resolveOptions } from "../../data/options.ts";
import { type HashingMethod, METHODS } from "../../droplets/hashing/methods.ts";
import { calledTags } from "../../droplets/hashing/stored.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, wrap, wrappedWidth } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import { extent } from "../draw/ticks.ts";
import type { Figure } from "../figure.ts";
import { type PanelOptions, panelRules } from "../options.ts";
import { paletteColor } from "../palette.ts";
import { type HashingKeyOption, hashingKeyRules } from "../tags.ts";

export interface PlotTagCountsOptions extends PanelOptions, HashingKeyOption {}

const rules = { ...panelRules, ...hashingKeyRules } satisfies Rules<PlotTagCountsOptions>;

const BINS = 60;
const BAR_COLOR = "#b8bcc2";

/** Equal bins of ln(count + 1). A count is spread over its unit interval, or low counts would leave bins empty. */
function histogram(counts: Float64Array, top: number) {
  const step = Math.log(top) / BINS;
  const cells = new Float64Array(BINS + 1);
  for (const count of counts) {
    const [from, to] = [Math.log(count + 1) / step, Math.log(count + 2) / step];
    for (let bin = Math.floor(from); bin < to; bin++)
      cells[bin] += (Math.min(to, bin + 1) - Math.max(from, bin)) / (to - from);
  }
  return Array.from(cells.subarray(0, BINS), (size, bin) => ({
    x1: Math.exp(bin * step),
    x2: Math.exp((bin + 1) * step),
    // A sample is a small share of the cells, and its mode would vanish on a linear scale.
    height: Math.sqrt(size),
  }));
}

/** A histogram of each hashtag's counts, with the cut-off of each caller that has one. */
export async function plotTagCounts(data: Dataset, options: PlotTagCountsOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotTagCounts", options, rules);
  const { summary, names, counts } = await calledTags(settings.control, data, settings.key);
  const cutoffs = [...summary.fitted].filter(({ quantity, value }) => quantity === "cutoff" && Number.isFinite(value));
  const methods = METHODS.filter((method) => cutoffs.some((cutoff) => cutoff.method === method));
  const colorOf = (method: HashingMethod) => paletteColor(methods.indexOf(method));
  const top = 2 + Math.max(...counts.map((row) => extent(row)?.[1] ?? 0));

  const panels = names.map((name, at) => {
    const bars = histogram(counts[at], top);
    const lines = cutoffs
      .filter(({ tag }) => tag === name)
      .map(({ method, value }) => ({ x: Math.min(top, value + 1), color: colorOf(method) }));
    return chart({
      title: name,
      x: numberAxis([1, top], { label: "Count + 1", log: true, padding: 0 }),
      y: numberAxis(
        bars.map(({ height }) => height),
        { label: "√ cells", fromZero: true },
      ),
      height: (width) => Math.min(220, 0.6 * width),
      marks: (Plot) => [
        Plot.rect(bars, { x1: "x1", x2: "x2", y1: 0, y2: "height", fill: BAR_COLOR }),
        Plot.ruleX(lines, { x: "x", stroke: "color", strokeWidth: 1.25 }),
      ],
    });
  });
  const entries = methods.map((name) => ({ name, color: colorOf(name) }));
  return compose(settings, {
    description: "Each hashtag's counts, with the callers' cut-offs",
    layout: wrap(panels, { columns: settings.columns, minWidth: 190 }),
    legends: entries.length > 0 ? [swatches("Cut-off", entries)] : [],
    width: wrappedWidth(panels.length, { single: 420, each: 230, columns: settings.columns }),
  });
}
