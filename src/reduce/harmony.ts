import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { Embedding } from "../data/embedding.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, plural } from "../data/format.ts";
import {
  either,
  integer,
  listOf,
  number,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { Key, requireDataset, requireEmbedding } from "../data/require.ts";
import { SAMPLE_COLUMN } from "../data/samples.ts";
import { compute } from "../engine/compute.ts";
import { chooseDims } from "../neighbors/nearest.ts";
import { checkPoints } from "../neighbors/points.ts";
import { describeBatches } from "./harmony-batches.ts";
import { fitHarmony } from "./harmony-fit.ts";

export interface HarmonyOptions extends ControlOptions {
  /** The column of the cells whose effect is removed, or several. Default "sample". */
  batch?: string | readonly string[];
  /** What to correct. Default "pca". */
  embedding?: string;
  /** How many leading dimensions to correct and keep. Default: all. */
  dims?: number;
  /** How hard clusters are pushed to mix batches: one value, or one for each column. 0 does not push. Default 2. */
  theta?: number | readonly number[];
  /** The ridge penalty on batch effects. Higher values correct less. Default 1. */
  lambda?: number;
  /** Higher values spread a cell over more clusters. Default 0.1. */
  sigma?: number;
  /** The number of soft clusters. Default: one for 30 cells, and at most 100. */
  k?: number;
  /** The most corrections. Default 10. */
  maxIterations?: number;
  /** It stops once the objective changes by less than this share. Default 0.001. */
  tolerance?: number;
  /** Default 0. */
  seed?: number;
  /** The new embedding's name. Default "harmony". */
  key?: string;
}

const STEP = "harmony";
const theta = number({ min: 0, max: 100 });

const rules = {
  batch: either(text(), listOf(text())).or(SAMPLE_COLUMN),
  embedding: text().or(Key.pca),
  dims: optional(integer({ min: 1 })),
  theta: either(theta, listOf(theta)).or(2),
  lambda: number({ min: 1e-3 }).or(1),
  sigma: number({ min: 1e-3, max: 100 }).or(0.1),
  k: optional(integer({ min: 1, max: 1000 })),
  maxIterations: integer({ min: 1 }).or(10),
  tolerance: number({ min: 0 }).or(1e-3),
  seed: integer().or(0),
  key: text().or(Key.harmony),
} satisfies Rules<HarmonyOptions>;

function checkTogether({ theta, key, embedding }: Resolved<typeof rules>, batch: string[]): void {
  if (batch.length === 0 || new Set(batch).size < batch.length)
    throw new CytosolError("BAD_OPTION", `${STEP}: batch must name at least one column, and each only once.`);
  if (typeof theta !== "number" && theta.length !== batch.length) {
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP}: theta has ${plural(theta.length, "value")} for ${plural(batch.length, "batch column")}. Give one number, or one for each.`,
    );
  }
  if (key === embedding)
    throw new CytosolError("BAD_OPTION", `${STEP} would overwrite its input, ${describe(key)}. Choose another key.`);
}

/**
 * Adds an embedding without the batches' effects (Korsunsky et al. 2019). `findNeighbors`, `umap` and `tsne` use it
 * from then on unless told otherwise. Counts and layers are not corrected.
 */
export async function harmony(data: Dataset, options: HarmonyOptions = {}): Promise<Dataset> {
  const { control, ...given } = resolveOptions(STEP, options, rules);
  const batch = [given.batch].flat();
  checkTogether(given, batch);
  requireDataset(STEP, data, 2);
  const source = requireEmbedding(STEP, data, given.embedding);
  const dims = chooseDims(STEP, given.embedding, source, given.dims, source.dims);
  const k = given.k ?? Math.min(100, Math.max(2, Math.round(data.nCells / 30)));
  checkPoints(STEP, source, k, dims);
  const { theta } = given;
  const batches = describeBatches(
    control,
    data,
    batch,
    typeof theta === "number" ? batch.map(() => theta) : [...theta],
  );
  const settings = { ...given, batch, dims, k };

  const { values, objectives } = await compute(control, (scope) => fitHarmony(scope, source, batches, settings));
  const corrected = new Embedding(values, dims, { method: STEP, objectives: Float64Array.from(objectives) });
  return data
    .with({ embeddings: { ...data.embeddings, [settings.key]: corrected } })
    .withStep(STEP, { ...settings, iterations: objectives.length });
}
