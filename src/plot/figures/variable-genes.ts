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
const COLUMNS = ["mean", "standardizedVariance", "variable"];
const PALETTE = [PLAIN_GENE_COLOR, "#d55e00"];

/** Each detected gene's standardised variance against its mean, with those that `findVariableGenes` chose marked. */
export async function plotVariableGenes(data: Dataset, options: PlotVariableGenesOptions = {}): Promise<Figure> {
  const { labels, ...settings } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data);
  const { genes } = data;
  if (!COLUMNS.every((name) => genes.has(name)))
    throw new CytosolError("MISSING_STEP", `${STEP} needs the genes' variances: call findVariableGenes first.`);
  const [x, y, variable] = COLUMNS.map((name) => genes.numbers(name));
  const chosen = indicesWhere(genes.length, (gene) => variable[gene]).sort((a, b) => y[b] - y[a] || a - b);
  const others = indicesWhere(genes.length, (gene) => !variable[gene] && x[gene] > 0);
  const axes = {
    x: numberAxis(x, { label: "Mean count", log: true }),
    y: numberAxis(y, { label: "Standardised variance", padding: 0.05 }),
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
  };
  const entries = [
    { name: `Variable (${formatCount(chosen.length)})`, color: PALETTE[1] },
    { name: `Other (${formatCount(others.length)})`, color: PALETTE[0] },
  ];
  return compose(settings, {
    description: "The genes' standardised variance against their mean",
    layout: geneScatter(scatter, settings),
    legends: [swatches("Genes", entries)],
    width: 440,
  });
}
