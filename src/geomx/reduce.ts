import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { Embedding } from "../data/embedding.ts";
import { plural } from "../data/format.ts";
import { integer, oneOf, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { compute } from "../engine/compute.ts";
import type { PcaModel } from "../reduce/pca.ts";
import { leadingCoordinates, principalComponents, TOP_GENES } from "./components.ts";
import { defaultLayer, putValues, requireRegions } from "./values.ts";

export interface ReduceRegionsOptions extends ControlOptions {
  /** "pca" (default), or "mds": limma's scaling of the largest fold changes between each pair of regions. */
  method?: "pca" | "mds";
  /** Default 10, or as many as the data has. */
  components?: number;
  /** How many genes count: those that vary most, or in MDS those that differ most in each pair. Default 500. */
  topGenes?: number;
  /** Default: the first there is of "corrected", "normalized" and "logCpm". */
  layer?: string;
  /** The embedding's name. Default: the method's. */
  key?: string;
}

/** The `model` of an MDS embedding. A dimension's share of the variance is its deviation squared over the total. */
export type MdsModel = Pick<PcaModel, "layer" | "standardDeviations" | "totalVariance"> & { method: "mds" };

const STEP = "reduceRegions";
const USUAL_COMPONENTS = 10;

const rules = {
  method: oneOf("pca", "mds").or("pca"),
  components: optional(integer({ min: 1, max: 1000 })),
  topGenes: integer({ min: 1 }).or(TOP_GENES),
  layer: optional(text()),
  key: optional(text()),
} satisfies Rules<ReduceRegionsOptions>;

/**
 * Adds an embedding of the regions in 64-bit floats, whose `model` is a `PcaModel` or an `MdsModel`. Genes are centred
 * and not scaled. `umap` can start from it.
 */
export async function reduceRegions(data: Dataset, options: ReduceRegionsOptions = {}): Promise<Dataset> {
  const { control, method, topGenes, ...settings } = resolveOptions(STEP, options, rules);
  const { layer = defaultLayer(STEP, data, { corrected: true }), key = method } = settings;
  const matrix = requireRegions(STEP, data, layer, "log", 2);
  const wanted = { top: topGenes, components: settings.components ?? USUAL_COMPONENTS };
  const deviationsOf = (squares: Float64Array) => squares.map((square) => Math.sqrt(square / (data.nCells - 1)));

  const embedding = await compute(control, async (scope) => {
    const values = await putValues(scope, matrix);
    if (method === "mds") {
      const { scores, squares, total } = await leadingCoordinates(scope, values, wanted);
      const spread = { standardDeviations: deviationsOf(squares), totalVariance: total / (data.nCells - 1) };
      return new Embedding(scope.take(scores.values), scores.columns, { method, layer, ...spread } satisfies MdsModel);
    }
    const { scores, squares, genes, loadings, means, variances } = await principalComponents(scope, values, wanted);
    return new Embedding(scope.take(scores.values), scores.columns, {
      method,
      layer,
      standardDeviations: deviationsOf(squares),
      totalVariance: variances.reduce((total, variance) => total + variance, 0),
      genes: data.genes.pick(genes).strings("id"),
      loadings: { shape: [genes.length, scores.columns], values: scope.take(loadings.values) },
      means,
      deviations: new Float64Array(genes.length).fill(1),
      clip: Infinity,
      regressOut: [],
    } satisfies PcaModel);
  });
  control.progress(1);
  if (embedding.dims < (settings.components ?? 0))
    control.warn(`The regions span only ${plural(embedding.dims, "dimension")}, not ${settings.components}.`);
  return data
    .with({ embeddings: { ...data.embeddings, [key]: embedding } })
    .withStep(STEP, { method, components: embedding.dims, topGenes: Math.min(topGenes, data.nGenes), layer, key });
}
