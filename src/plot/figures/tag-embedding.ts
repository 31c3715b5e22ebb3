import { range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { integer, type Rules, resolveOptions } from "../../data/options.ts";
import { umap } from "../../reduce/umap.ts";
import { numberAxis } from "../draw/axis.ts";
import type { Figure } from "../figure.ts";
import { drawMap, mapRules } from "../map.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { type TagGroupOptions, tagDataset, tagGroupRules } from "../tags.ts";
import { plotEmbedding } from "./embedding.ts";

export interface PlotTagEmbeddingOptions extends FigureOptions, TagGroupOptions {
  /** Of more cells, this many evenly spaced ones are laid out. Default 5,000. */
  maxCells?: number;
  /** Of the UMAP. Default 42. */
  seed?: number;
}

const rules = {
  ...figureRules,
  ...tagGroupRules,
  maxCells: integer({ min: 2 }).or(5000),
  seed: integer().or(42),
} satisfies Rules<PlotTagEmbeddingOptions>;

const STEP = "plotTagEmbedding";
const EPOCHS = 200;

/** Cells placed by their hashtags' centred log ratios and coloured by their calls: a UMAP, or two tags against each other. */
export async function plotTagEmbedding(data: Dataset, options: PlotTagEmbeddingOptions = {}): Promise<Figure> {
  const settings = resolveOptions(STEP, options, rules);
  const { control, width, height, title, seed } = settings;
  const { tags, values, groupBy, colors } = await tagDataset(data, settings);
  const { nCells, nGenes: dims } = tags;
  if (dims < 2) throw new CytosolError("BAD_DATA", `${STEP} needs two tags, and there is one. Use plotTagCounts.`);
  const ratios = new Embedding(values, dims);
  const look = { ...control.options, width, height, title, colors, colorBy: groupBy, labels: false };

  if (dims === 2) {
    const [x, y] = [ratios.dimension(0), ratios.dimension(1)];
    const [across, up] = tags.genes
      .strings("id")
      .map((tag, at) => numberAxis([x, y][at], { label: `${tag}, log ratio` }));
    const views = [{ cells: range(0, nCells), chart: { x: across, y: up, height: (room: number) => room } }];
    return drawMap(tags, { noun: "Cells by their two tags", x, y, views }, resolveOptions(STEP, look, mapRules));
  }
  const count = Math.min(nCells, settings.maxCells);
  const shown = tags
    .with({ embeddings: { ratios } })
    .selectCells(range(0, count).map((at) => Math.floor((at * nCells) / count)));
  const layout = { embedding: "ratios", dims, metric: "euclidean", epochs: EPOCHS, seed } as const;
  return plotEmbedding(await umap(shown, { ...control.options, ...layout }), look);
}
