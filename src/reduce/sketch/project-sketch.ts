import type { Column } from "../../data/column.ts";
import type { Control, ControlOptions } from "../../data/control.ts";
import { usualDims } from "../../data/corrected.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Factor } from "../../data/factor.ts";
import { describe, listSome } from "../../data/format.ts";
import { either, integer, listOf, oneOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireDataset, requireEmbedding } from "../../data/require.ts";
import { SAMPLE_COLUMN } from "../../data/samples.ts";
import { compute } from "../../engine/compute.ts";
import { chooseDims } from "../../neighbors/nearest.ts";
import type { PcaModel } from "../pca.ts";
import { projectPca } from "./project-pca.ts";
import { transfer } from "./transfer.ts";

export interface ProjectSketchOptions extends ControlOptions {
  /** Columns of the sketch's cells to transfer. Each gets a score too, as in `clusterScore`. Default: "cluster", if it has one. */
  labels?: string | readonly string[];
  /** The sketch's PCA. Default "pca". */
  embedding?: string;
  /** The sketch's UMAP, or `false` for none. Default: "umap", if it has one. */
  umap?: string | false;
  /** Components in which neighbours are sought. Default: as many as `findNeighbors` used on the sketch, or else up to 30. */
  dims?: number;
  /** Nearest cells of the sketch that vote. Default 50, or all if there are fewer. */
  k?: number;
  /** Only the UMAP depends on it. Default 0. */
  seed?: number;
}

const STEP = "projectSketch";

const rules = {
  labels: optional(either(text(), listOf(text()))),
  embedding: text().or(Key.pca),
  umap: optional(either(text(), oneOf(false))),
  dims: optional(integer({ min: 1 })),
  k: integer({ min: 1, max: 1000 }).or(50),
  seed: integer().or(0),
} satisfies Rules<ProjectSketchOptions>;

function requireMadeBy(sketched: Dataset, name: string, method: "pca" | "umap"): Embedding {
  const embedding = requireEmbedding(STEP, sketched, name);
  if (embedding.model?.method === method && (method === "pca" ? "loadings" : "a") in embedding.model) return embedding;
  throw new CytosolError(
    "MISSING_STEP",
    `${STEP}: the sketch's ${describe(name)} has no model to place other cells by. Call ${method} on the sketch.`,
  );
}

/** The index in `data` of each cell of the sketch, or -1. Samples may share barcodes. */
function findMembers(data: Dataset, sketched: Dataset): Int32Array {
  const column = String(sketched.history.findLast(({ step }) => step === "sketch")?.options.sample ?? SAMPLE_COLUMN);
  const keysOf = ({ cells }: Dataset) => {
    const barcodes = cells.strings("barcode");
    if (!data.cells.has(column) || !sketched.cells.has(column)) return barcodes;
    return cells.strings(column).map((sample, cell) => `${sample}\n${barcodes[cell]}`);
  };
  const placeOf = new Map(keysOf(sketched).map((key, place) => [key, place]));
  const members = new Int32Array(sketched.nCells).fill(-1);
  for (const [cell, key] of keysOf(data).entries()) {
    const place = placeOf.get(key);
    if (place !== undefined) members[place] = cell;
  }
  return members;
}

function warnOfLostLabels(control: Control, name: string, given: Factor, transferred: Factor): void {
  const [before, after] = [given.sizes(), transferred.sizes()];
  const lost = given.levels.filter((_, code) => before[code] > 0 && after[code] === 0);
  if (lost.length === 0) return;
  control.warn(
    `No cell was given the ${name} ${listSome(lost)}: the few in the sketch were outvoted by their neighbours. A larger sketch may keep them.`,
  );
}

/** The data's steps, and then those that were taken on the sketch. */
function jointHistory(data: Dataset, { history }: Dataset): Dataset["history"] {
  const start = history.findLastIndex(({ step }) => step === "sketch");
  return start < 0 ? data.history : [...data.history, ...history.slice(start)];
}

/**
 * Places every cell in a sketch's PCA and UMAP, and gives it the labels of its nearest cells there, each with a score
 * from 0 to 1. The sketch's own cells are labelled anew like the rest, keep their place in the UMAP, and are marked in `inSketch`.
 */
export async function projectSketch(
  data: Dataset,
  sketched: Dataset,
  options: ProjectSketchOptions = {},
): Promise<Dataset> {
  const { control, embedding, seed, ...given } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data);
  const reference = requireMadeBy(sketched, embedding, "pca");
  const { umap = Key.umap in sketched.embeddings && Key.umap } = given;
  const layout = umap ? requireMadeBy(sketched, umap, "umap") : undefined;
  const names = [given.labels ?? (sketched.cells.has(Key.cluster) ? Key.cluster : [])].flat();
  const labels = names.map((name) => sketched.cells.factor(name));
  const searched = Key.harmony in sketched.embeddings ? Key.harmony : embedding;
  const dims = chooseDims(STEP, embedding, reference, given.dims, usualDims(sketched, searched));
  const k = Math.min(given.k, sketched.nCells);

  const members = findMembers(data, sketched);
  const queries = await control.part(0, 0.1, () =>
    projectPca(control, data, sketched, reference.model as PcaModel, members),
  );
  const found = await control.part(0.1, 1, async () =>
    layout || labels.length > 0
      ? compute(control, (scope) => transfer(scope, { reference, queries, k, dims, labels, layout, seed }))
      : { labels: [], places: undefined },
  );

  const inSketch = new Array<boolean>(data.nCells).fill(false);
  for (const [place, cell] of members.entries()) {
    if (cell < 0) continue;
    inSketch[cell] = true;
    if (layout) found.places?.set(layout.values.subarray(2 * place, 2 * place + 2), 2 * cell);
  }
  const columns = found.labels.flatMap(({ labels: own, scores }, at): [string, Column][] => {
    if (!members.includes(-1)) warnOfLostLabels(control, names[at], labels[at], own);
    return [
      [names[at], own.withoutEmptyLevels()],
      [`${names[at]}Score`, scores],
    ];
  });
  const embeddings = { ...data.embeddings, [embedding]: queries };
  if (umap && found.places) embeddings[umap] = new Embedding(found.places, 2, layout?.model);
  return data
    .withCellColumns([...columns, ["inSketch", inSketch]])
    .with({ embeddings, history: jointHistory(data, sketched) })
    .withStep(STEP, { labels: names, embedding, umap, dims, k, seed });
}
