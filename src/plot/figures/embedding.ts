import { membersOf, range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { nounTitle } from "../../data/noun.ts";
import { integer, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireEmbedding } from "../../data/require.ts";
import { type Axis, numberAxis } from "../draw/axis.ts";
import type { Figure } from "../figure.ts";
import { cellGroups } from "../groups.ts";
import { drawMap, type MapOptions, mapRules } from "../map.ts";
import { pairOf } from "../options.ts";

export interface PlotEmbeddingOptions extends MapOptions {
  /** Default "umap". */
  embedding?: string;
  /** The two dimensions to show, from 0. Default [0, 1]. */
  axes?: readonly [number, number];
  /** A column of labels, such as "sample": a panel for each, all on the same axes. */
  splitBy?: string;
}

export const embeddingRules = {
  ...mapRules,
  embedding: text().or(Key.umap),
  axes: pairOf(integer({ min: 0 })).or([0, 1]),
  splitBy: optional(text()),
} satisfies Rules<PlotEmbeddingOptions>;

const STEP = "plotEmbedding";
const NAMES = new Map([
  ["umap", "UMAP"],
  ["tsne", "t-SNE"],
  ["pca", "PC"],
]);

export const embeddingName = (key: string) => NAMES.get(key) ?? key;

const span = ({ domain }: Axis) => domain[1] - domain[0];

/** Cells on a UMAP or another embedding, coloured by group or by value. */
export async function plotEmbedding(data: Dataset, options: PlotEmbeddingOptions = {}): Promise<Figure> {
  const { embedding: key, axes, splitBy, ...settings } = resolveOptions(STEP, options, embeddingRules);
  const embedding = requireEmbedding(STEP, data, key);
  const name = embeddingName(key);
  // The coordinates of these layouts mean nothing, so they get no ticks.
  const ticks = /umap|tsne/i.test(embedding.model?.method ?? key) ? (false as const) : undefined;
  const [x, y] = axes.map((dim) => embedding.dimension(dim));
  const [across, up] = [x, y].map((values, at) => numberAxis(values, { label: `${name} ${axes[at] + 1}`, ticks }));
  const aspect = Math.min(1.1, Math.max(0.7, span(up) / span(across)));
  const chart = { x: across, y: up, height: (width: number) => aspect * width };

  const parts = splitBy === undefined ? undefined : cellGroups(STEP, data, splitBy);
  const views = parts
    ? membersOf(parts.codes, parts.names.length).map((cells, part) => ({ name: parts.names[part], cells, chart }))
    : [{ cells: range(0, data.nCells), chart }];
  const map = { noun: `${nounTitle(data)} on ${across.label} and ${up.label}`, x, y, views };
  return drawMap(data, map, { ...settings, labels: settings.labels ?? true });
}
