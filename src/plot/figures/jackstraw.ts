import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { integer, number, optional, type Rules, resolveOptions } from "../../data/options.ts";
import { sortedValues } from "../../data/order-statistics.ts";
import { Table } from "../../data/table.ts";
import type { JackStraw } from "../../reduce/jackstraw.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { paletteColor } from "../palette.ts";

export interface PlotJackStrawOptions extends FigureOptions {
  /** How many components to show. Default: all that were tested. */
  components?: number;
  /** The end of the axis of p-values. Default 0.1. */
  maxPval?: number;
}

const STEP = "plotJackStraw";
const POINTS = 100;

const rules = {
  ...figureRules,
  components: optional(integer({ min: 1 })),
  maxPval: number({ above: 0, max: 1 }).or(0.1),
} satisfies Rules<PlotJackStrawOptions>;

function formatP(pval: number): string {
  if (pval < 1e-300) return "p < 1e-300";
  return `p = ${pval < 0.001 ? pval.toExponential(0) : Number(pval.toPrecision(2))}`;
}

/** For each component, the share of genes up to each p-value. Noise follows the dashed line, and signal lies above it. */
export async function plotJackStraw(result: JackStraw, options: PlotJackStrawOptions = {}): Promise<Figure> {
  const { components, maxPval, ...settings } = resolveOptions(STEP, options, rules);
  if (!(result?.components instanceof Table && result.genes instanceof Table))
    throw new CytosolError("BAD_DATA", `${STEP} takes the result of jackStraw, but got ${describe(result)}.`);
  const x = Array.from({ length: POINTS + 1 }, (_, at) => (at * maxPval) / POINTS);
  const curves = [...result.components].slice(0, components).map(({ component, pval }, at) => {
    const p = sortedValues(result.genes.numbers(`pc${component}`));
    const y = x.map((limit) => (p.findLastIndex((value) => value <= limit) + 1) / p.length);
    return { y, name: `PC ${component}: ${formatP(pval)}`, color: paletteColor(at) };
  });
  const layout = chart({
    x: numberAxis(x, { label: "Gene's p-value", fromZero: true, padding: 0 }),
    y: numberAxis([maxPval, ...curves.map(({ y }) => y[POINTS])], { label: "Share of genes", fromZero: true }),
    height: (width) => 0.9 * width,
    marks: (Plot) => [
      ...curves.map(({ y, color }) => Plot.line(x, { x, y, stroke: color, strokeWidth: 1.25 })),
      Plot.line(x, { x, y: x, stroke: "#000", strokeDasharray: "4,3", strokeWidth: 1 }),
    ],
  });
  const description = "The distribution of the genes' JackStraw p-values on each principal component";
  return compose(settings, { description, layout, legends: [swatches("Component", curves)], width: 520 });
}
