import { range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, plural } from "../../data/format.ts";
import { integer, listOf, Rule, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireEmbedding } from "../../data/require.ts";
import type { PcaModel } from "../../reduce/pca.ts";
import { type Axis, numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, type Layout, wrap } from "../draw/compose.ts";
import { drawLabels } from "../draw/labels.ts";
import type { Frame } from "../draw/margins.ts";
import { element, type Markup, round } from "../draw/svg.ts";
import { INK } from "../draw/text.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { regionSymbols, type SymbolOptions, symbolRules } from "./symbols.ts";

export interface PlotRegionsOptions extends FigureOptions, SymbolOptions {
  /** Default "pca". */
  embedding?: string;
  /** The dimensions to show, from 0. With more than two, each pair gets a panel. Default [0, 1]. */
  axes?: readonly number[];
  /** Makes a biplot of principal components: the number of genes to draw as arrows, those that weigh most. Default 0. */
  loadings?: number;
}

const STEP = "plotRegions";
const MAX_AXES = 8;
const dimensions = listOf(integer({ min: 0 }));

const rules = {
  ...figureRules,
  ...symbolRules,
  embedding: text().or(Key.pca),
  axes: new Rule<readonly number[]>(`an array of 2 to ${MAX_AXES} different whole numbers from 0`, (value) => {
    const size = dimensions.accepts(value) ? new Set(value as number[]).size : 0;
    return size >= 2 && size <= MAX_AXES && size === (value as number[]).length;
  }).or([0, 1]),
  loadings: integer({ min: 0, max: 100 }).or(0),
} satisfies Rules<PlotRegionsOptions>;

const NAMES = new Map(Object.entries({ pca: "PC", mds: "MDS", umap: "UMAP", tsne: "t-SNE" }));

/** Each dimension's percentage of the variance, where the model has that. */
export function percentsOf({ model }: Embedding): Float64Array | undefined {
  const { standardDeviations, totalVariance } = (model ?? {}) as Partial<PcaModel>;
  return totalVariance
    ? standardDeviations?.map((deviation) => (100 * deviation * deviation) / totalVariance)
    : undefined;
}

function axisOf(embedding: Embedding, key: string, dim: number): Axis {
  const method = embedding.model?.method ?? key;
  const percent = percentsOf(embedding)?.[dim];
  const label = `${NAMES.get(method) ?? key} ${dim + 1}${percent === undefined ? "" : ` (${percent.toFixed(1)}%)`}`;
  return numberAxis(embedding.dimension(dim), { label, ticks: /umap|tsne/i.test(method) ? false : undefined });
}

function requireLoadings({ model }: Embedding, key: string): PcaModel {
  if (model?.loadings) return model as PcaModel;
  throw new CytosolError("BAD_DATA", `${STEP}: ${describe(key)} has no loadings. A biplot needs principal components.`);
}

/** The genes with the longest loadings in one plane, on one scale that keeps them inside both axes. */
function arrows(data: Dataset, model: PcaModel, dims: number[], axes: Axis[], count: number): (frame: Frame) => Markup {
  const { shape, values } = model.loadings;
  const tipOf = (gene: number) => dims.map((dim) => values[gene * shape[1] + dim]);
  const lengthOf = (gene: number) => tipOf(gene).reduce((sum, own) => sum + own * own, 0);
  const genes = [...range(0, shape[0]).sort((a, b) => lengthOf(b) - lengthOf(a) || a - b)].slice(0, count);
  const room = (own: number, at: number) => Math.abs(axes[at].domain[Number(own > 0)] / own);
  const scale = 0.85 * Math.min(...genes.flatMap((gene) => tipOf(gene).map(room)));
  const [ids, symbols] = [data.genes.strings("id"), data.genes.strings("symbol")];
  const tips = genes.map((gene) => {
    const [x, y] = tipOf(gene).map((own) => scale * own);
    return { x, y, text: symbols[ids.indexOf(model.genes[gene])] ?? model.genes[gene] };
  });
  return (frame) => {
    const [left, top] = [frame.x(0), frame.y(0)];
    const paths = tips.map((tip) => {
      const [x, y] = [frame.x(tip.x), frame.y(tip.y)];
      const length = Math.sqrt((x - left) ** 2 + (y - top) ** 2) || 1;
      const [dx, dy] = [(x - left) / length, (y - top) / length];
      const barb = (side: number) => `${round(x - 6 * dx + side * dy)},${round(y - 6 * dy - side * dx)}`;
      return `M${round(left)},${round(top)}L${round(x)},${round(y)}M${barb(2.5)}L${round(x)},${round(y)}L${barb(-2.5)}`;
    });
    return [
      element("path", { d: paths.join(""), fill: "none", stroke: INK, "stroke-width": 0.8 }),
      drawLabels(frame, tips),
    ];
  };
}

const blank: Layout = ({ width }) => ({ width, height: 0, content: undefined });

/**
 * Regions on principal components, an MDS or a UMAP, with a colour and a shape for two of their columns. More than two
 * `axes` give every pair, and `loadings` a biplot.
 */
export async function plotRegions(data: Dataset, options: PlotRegionsOptions = {}): Promise<Figure> {
  const { embedding: key, axes: dims, loadings, ...settings } = resolveOptions(STEP, options, rules);
  const embedding = requireEmbedding(STEP, data, key);
  if (dims.some((dim) => dim >= embedding.dims)) {
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP}: axes is ${describe(dims)}, counted from 0, but ${describe(key)} has ${plural(embedding.dims, "dimension")}.`,
    );
  }
  const model = loadings > 0 ? requireLoadings(embedding, key) : undefined;
  const symbols = await regionSymbols(data, settings);
  const axes = dims.map((dim) => axisOf(embedding, key, dim));
  const columns = dims.length - 1;

  function panel(across: number, up: number): Layout {
    const [x, y] = [across, up].map((at) => embedding.dimension(dims[at]));
    const genes = model && arrows(data, model, [dims[across], dims[up]], [axes[across], axes[up]], loadings);
    return chart({
      x: axes[across],
      y: axes[up],
      height: (width) => 0.85 * width,
      over: (frame) => [symbols.draw(frame, x, y), genes?.(frame)],
    });
  }
  const panels = Array.from({ length: columns * columns }, (_, at) => {
    const [across, up] = [at % columns, 1 + Math.floor(at / columns)];
    return across < up ? panel(across, up) : blank;
  });
  return compose(settings, {
    description: `Regions on ${axes.map(({ label }) => label).join(" and ")}`,
    layout: wrap(panels, { columns, minWidth: 0 }),
    legends: symbols.legends,
    width: columns === 1 ? 440 : Math.min(1000, 260 * columns),
  });
}
