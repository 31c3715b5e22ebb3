import { indicesWhere } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatCount } from "../../data/format.ts";
import { findGenes } from "../../data/lookup.ts";
import { type Rules, resolveOptions } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { numberAxis } from "../draw/axis.ts";
import { compose } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import type { Figure } from "../figure.ts";
import { type GeneScatterOptions, geneScatter, geneScatterRules, PLAIN_GENE_COLOR } from "../gene-scatter.ts";
import { type FigureOptions, figureRules } from "../options.ts";

export interface PlotVariableGenesOptions extends FigureOptions, GeneScatterOptions {}

const rules = { ...figureRules, ...geneScatterRules } satisfies Rules<PlotVariableGenesOptions>;

const STEP = "plotVariableGenes";
const PALETTE = [PLAIN_GENE_COLOR, "#d55e00"];

/** For each way of choosing genes: the columns and labels of the axes, the score, and any trend to draw. */
const VIEWS = {
  vst: {
    x: ["mean", { label: "Mean count", log: true }],
    y: ["standardizedVariance", { label: "Standardised variance" }],
    score: "standardizedVariance",
    trend: undefined,
  },
  scran: {
    x: ["mean", { label: "Mean log expression" }],
    y: ["variance", { label: "Variance of log expression" }],
    score: "biologicalVariance",
    trend: "technicalVariance",
  },
  sctransform: {
    x: ["geometricMean", { label: "Geometric mean count", log: true }],
    y: ["residualVariance", { label: "Residual variance", log: true }],
    score: "residualVariance",
    trend: undefined,
  },
} as const;

/** The view of the method that last chose genes, or else of any whose columns are there. */
export function variableGenesView({ genes, history }: Dataset) {
  const last = history.findLast(({ step }) => step === "findVariableGenes" || step === "sctransform");
  const views = [...(last?.step === "sctransform" ? [VIEWS.sctransform] : []), ...Object.values(VIEWS)];
  return views.find(({ x, y, score }) => [x[0], y[0], score, "variable"].every((name) => genes.has(name)));
}

/** Each detected gene's variance against its mean, with those that `findVariableGenes` or `sctransform` chose marked. */
export async function plotVariableGenes(data: Dataset, options: PlotVariableGenesOptions = {}): Promise<Figure> {
  const { labels, ...settings } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data);
  const { genes } = data;
  const view = variableGenesView(data);
  if (!view)
    throw new CytosolError("MISSING_STEP", `${STEP} needs the genes' variances: call findVariableGenes first.`);
  const [x, y, score, variable] = [view.x[0], view.y[0], view.score, "variable"].map((name) => genes.numbers(name));
  const chosen = indicesWhere(genes.length, (gene) => variable[gene]).sort((a, b) => score[b] - score[a] || a - b);
  const others = indicesWhere(genes.length, (gene) => !variable[gene] && x[gene] > 0 && !Number.isNaN(y[gene]));
  const axes = {
    x: numberAxis(x, view.x[1]),
    y: numberAxis(y, { ...view.y[1], padding: 0.05 }),
  };
  const named = typeof labels === "number" ? chosen.subarray(0, labels) : findGenes(genes, labels);
  const scatter = {
    axes,
    x,
    y,
    codes: Int32Array.from(variable),
    palette: PALETTE,
    symbols: genes.strings("symbol"),
    named,
    trend: view.trend && genes.numbers(view.trend),
  };
  const entries = [
    { name: `Variable (${formatCount(chosen.length)})`, color: PALETTE[1] },
    { name: `Other (${formatCount(others.length)})`, color: PALETTE[0] },
  ];
  return compose(settings, {
    description: `The genes' ${view.y[1].label.toLowerCase()} against their mean`,
    layout: geneScatter(scatter, settings),
    legends: [swatches("Genes", entries)],
    width: 440,
  });
}
