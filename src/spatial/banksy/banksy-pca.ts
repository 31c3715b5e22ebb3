import type { Control, ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { plural } from "../../data/format.ts";
import type { ShapedArray } from "../../data/metadata.ts";
import {
  either,
  flag,
  integer,
  listOf,
  number,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { requireDataset, requireLayer } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import { pcaInput } from "../../reduce/pca-input.ts";
import { findComponents } from "./components.ts";
import { planTissue, warnOfLonely } from "./neighborhoods.ts";
import { type HarmonicOptions, harmonicRules, resolveHarmonics } from "./options.ts";
import { putStack } from "./stack.ts";

export interface ComponentOptions extends HarmonicOptions {
  /**
   * The neighbourhood's share of the variance, from 0 to 1. Of single cells, 0.2 gives cell types and 0.8 domains. A spot
   * is a neighbourhood already. Default: 0.2 on Visium and the first ST arrays, otherwise 0.8.
   */
  lambda?: number;
  /** Principal components to compute. Default 20. */
  components?: number;
  /** Ids or symbols, or "all". Default: those that `findVariableGenes` chose. */
  genes?: readonly string[] | "all";
  /** Whether each sample is centred and scaled by itself, which also hides what differs between them. Default true. */
  scaleBySample?: boolean;
}

export interface BanksyPcaOptions extends ComponentOptions, ControlOptions {
  /** The embedding's name. Default "banksy". */
  key?: string;
}

/** The `model` of a BANKSY embedding. */
export type BanksyModel = {
  method: "banksy";
  /** Of each component. */
  standardDeviations: Float64Array;
  /** The sum of the variances of all that was decomposed. */
  totalVariance: number;
  /** The ids of the genes used. */
  genes: string[];
  /** Components × parts × genes. The parts are the cell's own expression, its neighbours' mean, and any gradients. */
  loadings: ShapedArray;
};

export const BANKSY_KEY = "banksy";

export const componentRules = {
  ...harmonicRules,
  lambda: optional(number({ min: 0, max: 1 })),
  components: integer({ min: 1, max: 200 }).or(20),
  genes: optional(either(listOf(text()), oneOf("all"))),
  scaleBySample: flag().or(true),
};

const rules = { ...componentRules, key: text().or(BANKSY_KEY) } satisfies Rules<BanksyPcaOptions>;

/** The first ST arrays have no more spots than this. */
const MOST_ST_SPOTS = 2000;

/** Whether each position holds many cells. */
export function hasSpots({ spatial, nCells }: Dataset): boolean {
  return spatial?.platform === "visium" || (spatial?.platform === "other" && nCells <= MOST_ST_SPOTS);
}

/** The data with the embedding `key`, and the settings as the history has them. */
export async function addComponents(
  control: Control,
  data: Dataset,
  given: Resolved<typeof componentRules>,
  key: string,
) {
  const { step } = control;
  requireDataset(step, data, 2);
  const settings = resolveHarmonics(step, data, { ...given, lambda: given.lambda ?? (hasSpots(data) ? 0.2 : 0.8) });
  const arrange = planTissue(control, data, settings);
  const logs = requireLayer(step, data, settings.layer, "log");
  const genes = pcaInput(step, data, { layer: settings.layer }).chooseGenes(control, settings.genes);

  const { lonely, components, scores, ...fit } = await compute(control, async (scope) => {
    const tissue = await arrange(scope);
    const stack = await control.part(0, 0.15, () => putStack(scope, logs.selectGenes(genes), tissue, settings));
    return {
      lonely: stack.lonely,
      ...(await control.part(0.15, 1, () => findComponents(scope, stack, tissue, settings))),
    };
  });
  warnOfLonely(control, lonely, data.nCells);
  if (components < settings.components)
    control.warn(
      `There are only cells and genes enough for ${plural(components, "component")}, not ${settings.components}.`,
    );

  const model: BanksyModel = { method: "banksy", ...fit, genes: data.genes.pick(genes).strings("id") };
  return {
    data: data.with({ embeddings: { ...data.embeddings, [key]: new Embedding(scores, components, model) } }),
    settings: { ...settings, components, genes: genes.length },
  };
}

/**
 * BANKSY's principal components (Singhal et al. 2024): those of each cell's expression beside its neighbours' mean and,
 * if asked for, their gradient. That matrix is never built. Adds an embedding whose `model` is a `BanksyModel`.
 */
export async function banksyPca(data: Dataset, options: BanksyPcaOptions = {}): Promise<Dataset> {
  const { control, key, ...given } = resolveOptions("banksyPca", options, rules);
  const result = await addComponents(control, data, given, key);
  return result.data.withStep("banksyPca", { ...result.settings, key });
}
