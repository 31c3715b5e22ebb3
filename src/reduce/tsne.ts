import type { ControlOptions } from "../data/control.ts";
import { defaultEmbedding, usualDims } from "../data/corrected.ts";
import type { Dataset } from "../data/dataset.ts";
import { Embedding } from "../data/embedding.ts";
import { CytosolError } from "../data/errors.ts";
import { plural } from "../data/format.ts";
import { integer, number, oneOf, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { Key, requireDataset, requireEmbedding } from "../data/require.ts";
import { compute } from "../engine/compute.ts";
import { chooseDims, MAX_EXACT_POINTS, nearestNeighbors } from "../neighbors/nearest.ts";
import type { Metric } from "../neighbors/search-index.ts";
import { layOutTsne, tsneAffinities } from "./tsne-layout.ts";

export interface TsneOptions extends ControlOptions {
  /** Default: what `harmony` made, or else "pca". */
  embedding?: string;
  /** How many leading dimensions to use. Default: as many as `findNeighbors` used, or else up to 30. */
  dims?: number;
  /** The distance between cells. Default "euclidean". */
  metric?: Metric;
  /** Roughly how many neighbours each cell keeps close. Default 30, or a third of the other cells if that is less. */
  perplexity?: number;
  /** Steps of gradient descent. Default 1,000. */
  iterations?: number;
  /** Attraction is this much stronger at first, so that clusters can form. Default 12. */
  exaggeration?: number;
  /** Default: the number of cells, divided by the exaggeration while that lasts. */
  learningRate?: number;
  /** A group of cells that looks narrower than this repels as one. 0 is exact, and quadratic. Default 0.5. */
  angle?: number;
  /** "embedding" (the default) starts from its first two dimensions, which keeps more of the overall arrangement. */
  start?: "embedding" | "random";
  /** Default 0. */
  seed?: number;
  /** The new embedding's name. Default "tsne". */
  key?: string;
}

const STEP = "tsne";
/** Similarities beyond this many times the perplexity are negligible. */
const NEIGHBORS_PER_PERPLEXITY = 3;

const rules = {
  embedding: optional(text()),
  dims: optional(integer({ min: 1 })),
  metric: oneOf("euclidean", "cosine").or("euclidean"),
  perplexity: optional(number({ min: 1, max: 333 })),
  iterations: integer({ min: 1, max: 50_000 }).or(1000),
  exaggeration: number({ min: 1, max: 1000 }).or(12),
  learningRate: optional(number({ above: 0, max: 1e9 })),
  angle: number({ min: 0, max: 1 }).or(0.5),
  start: oneOf("embedding", "random").or("embedding"),
  seed: integer().or(0),
  key: text().or(Key.tsne),
} satisfies Rules<TsneOptions>;

function choosePerplexity(given: number | undefined, nCells: number): number {
  const most = Math.floor((nCells - 1) / NEIGHBORS_PER_PERPLEXITY);
  if (given === undefined || given <= most) return given ?? Math.min(30, most);
  throw new CytosolError(
    "BAD_OPTION",
    `${STEP}: a perplexity of ${given} is too high for ${plural(nCells, "cell")}. Lower it to ${most} or less.`,
  );
}

/** Adds a two-dimensional t-SNE (van der Maaten and Hinton 2008), by the Barnes-Hut method (van der Maaten 2014). */
export async function tsne(data: Dataset, options: TsneOptions = {}): Promise<Dataset> {
  const { control, ...given } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data, NEIGHBORS_PER_PERPLEXITY + 1);
  const embedding = given.embedding ?? defaultEmbedding(data, control);
  const source = requireEmbedding(STEP, data, embedding);
  const dims = chooseDims(STEP, embedding, source, given.dims, usualDims(data, embedding));
  const settings = { ...given, embedding, dims, perplexity: choosePerplexity(given.perplexity, data.nCells) };
  const k = 1 + Math.floor(NEIGHBORS_PER_PERPLEXITY * settings.perplexity);

  const points = await compute(control, async (scope) => {
    const search = { ...settings, k, exact: data.nCells <= MAX_EXACT_POINTS };
    const found = await control.part(0, 0.1, () => nearestNeighbors(scope, source, search));
    const graph = await tsneAffinities(scope, found, settings.perplexity);
    const guide = settings.start === "embedding" ? source : undefined;
    return control.part(0.1, 1, () => layOutTsne(scope, graph, guide, settings));
  });
  return data
    .with({ embeddings: { ...data.embeddings, [settings.key]: new Embedding(points, 2, { method: STEP }) } })
    .withStep(STEP, settings);
}
