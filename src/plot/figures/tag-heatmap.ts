import type { Dataset } from "../../data/dataset.ts";
import { type Rules, resolveOptions } from "../../data/options.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { type TagGroupOptions, tagDataset, tagGroupRules } from "../tags.ts";
import { plotHeatmap } from "./heatmap.ts";

export interface PlotTagHeatmapOptions extends FigureOptions, TagGroupOptions {}

const rules = { ...figureRules, ...tagGroupRules } satisfies Rules<PlotTagHeatmapOptions>;

/** Hashtags by cells, grouped by their calls. Each tag's centred log ratios are standardised. */
export async function plotTagHeatmap(data: Dataset, options: PlotTagHeatmapOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotTagHeatmap", options, rules);
  const { control, width, height, title } = settings;
  const { tags, groupBy, colors } = await tagDataset(data, settings);
  const genes = tags.genes.strings("id");
  return plotHeatmap(tags, { ...control.options, width, height, title, genes, groupBy, colors });
}
