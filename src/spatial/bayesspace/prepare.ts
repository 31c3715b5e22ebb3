import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { flag, integer, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireLayer } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import { cellTotals } from "../../engine/totals.ts";
import { normalize } from "../../preprocess/normalize.ts";
import { findVariableGenes } from "../../preprocess/variable-genes.ts";
import { type PcaModel, pca } from "../../reduce/pca.ts";
import { DEFAULT_DIMS } from "./model.ts";

export interface PrepareBayesSpaceOptions extends ControlOptions {
  /** Genes that enter the PCA. Default 2,000. */
  variableGenes?: number;
  /** Principal components to compute. Default 15. */
  components?: number;
  /** Whether to make the layer "normalized" from the counts. If not, its natural logs are used. Default true. */
  normalize?: boolean;
  /** The embedding's name. Default "pca". */
  key?: string;
}

const STEP = "prepareBayesSpace";
const rules = {
  variableGenes: integer({ min: 1 }).or(2000),
  components: integer({ min: 1, max: 200 }).or(DEFAULT_DIMS),
  normalize: flag().or(true),
  key: text().or(Key.pca),
} satisfies Rules<PrepareBayesSpaceOptions>;

/** scran's lowest mean for a gene that shapes the trend, which is 0.1 in logs to base 2. */
const MIN_MEAN = 0.1 * Math.LN2;

/** What the components would be had the logs been to base 2. */
function inBaseTwo({ values, dims, model }: Embedding): Embedding {
  const { standardDeviations, totalVariance, deviations } = model as PcaModel;
  const rescaled: PcaModel = {
    ...(model as PcaModel),
    standardDeviations: standardDeviations.map((deviation) => deviation / Math.LN2),
    totalVariance: totalVariance / (Math.LN2 * Math.LN2),
    deviations: deviations.map((deviation) => deviation * Math.LN2),
  };
  return new Embedding(
    values.map((value) => value / Math.LN2),
    dims,
    rescaled,
  );
}

/**
 * BayesSpace's preprocessing: counts scaled to the mean total and logged, variable genes by scran's model, and their
 * components, centred and not scaled. The layer has natural logs, as always; the components are those of logs to base 2.
 */
export async function prepareBayesSpace(data: Dataset, options: PrepareBayesSpaceOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(STEP, options, rules);
  const { key, components } = settings;
  let logs = data;
  if (settings.normalize) {
    const counts = requireLayer(STEP, data, "counts", "counts");
    const totals = await compute(control, (scope) => cellTotals(scope, counts));
    const total = totals.reduce((sum, own) => sum + own, 0);
    logs = await normalize(data, { ...control.options, scaleFactor: total / data.nCells || 1 });
  }
  const shared = { ...control.options, layer: Key.normalized };
  const chosen = await findVariableGenes(logs, {
    ...shared,
    method: "scran",
    count: settings.variableGenes,
    minMean: MIN_MEAN,
  });
  const reduced = await pca(chosen, { ...shared, components, scale: false, regressOut: [], key });
  return reduced
    .with({ embeddings: { ...reduced.embeddings, [key]: inBaseTwo(reduced.embeddings[key]) } })
    .withStep(STEP, settings);
}
