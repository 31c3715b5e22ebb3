import type { ControlOptions } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { instanceOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import { matchGenes, requireSpaco, SPACO, type SpacoModel } from "./model.ts";
import { projectSpots, requireValues, standardize } from "./values.ts";

export interface ProjectSpacoOptions extends ControlOptions {
  /** Data that `spaco` has seen. */
  reference: Dataset;
  /** The reference's embedding. Default "spaco". */
  embedding?: string;
  /** Default: the layer that the reference was fitted on. */
  layer?: string;
  /** Default "spaco". */
  key?: string;
}

const STEP = "projectSpaco";

const rules = {
  reference: instanceOf(Dataset),
  embedding: text().or(SPACO),
  layer: optional(text()),
  key: text().or(SPACO),
} satisfies Rules<ProjectSpacoOptions>;

/** Places new spots on a reference's spatial components. Genes are matched by name, and standardised within the new data. */
export async function projectSpaco(data: Dataset, options: ProjectSpacoOptions): Promise<Dataset> {
  const { control, reference, ...settings } = resolveOptions(STEP, options ?? {}, rules);
  requireDataset(STEP, data, 3);
  const { whitening, rotation, graph, sample, ...fitted } = requireSpaco(STEP, reference, settings.embedding).model;
  const model: SpacoModel = { ...fitted, layer: settings.layer ?? fitted.layer };
  const { values, putRows } = matchGenes(control, data, requireValues(STEP, data, model.layer), model);
  const embedding = await compute(control, async (scope) => {
    const z = await standardize(scope, values, { scale: model.scale });
    const projection = await projectSpots(scope, z, putRows(scope, model.loadings));
    return new Embedding(scope.take(projection.values), projection.columns, model);
  });
  return data
    .with({ embeddings: { ...data.embeddings, [settings.key]: embedding } })
    .withStep(STEP, { ...settings, layer: model.layer });
}
