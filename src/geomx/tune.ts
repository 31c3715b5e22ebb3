import { range } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, listSome, plural } from "../data/format.ts";
import { integer, listOf, oneOf, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { aside } from "../engine/numerics/steps.ts";
import { type Design, designRule, factorDesign } from "../markers/linear/design.ts";
import { JUDGED_COMPONENTS, meanSilhouette } from "./agreement.ts";
import { principalComponents, TOP_GENES } from "./components.ts";
import { completeDesign, requireBatches } from "./labels.ts";
import { controlGenes, RUV_METHODS, type RuvMethod, ruvFitter, tooManyFactors } from "./ruv.ts";
import { defaultLayer, momentsOf, putValues, requireRegions } from "./values.ts";

export interface TuneCorrectionOptions extends ControlOptions {
  /** The column that names the batches. */
  batch: string;
  /** The biology to keep, as for `removeBatchEffects`. Both RUV-4s need it. */
  design?: Design;
  /** "RUV4" (default), "publishedRUV4" or "RUVg". */
  method?: RuvMethod;
  /** Default 10, or half of the degrees of freedom that the design leaves. */
  maxK?: number;
  /** Ids or symbols. Default: those that `findControlGenes` chose. */
  controls?: readonly string[];
  /** Default: "normalized" if there is such a layer, else "logCpm". */
  layer?: string;
}

export interface TuneCorrectionRow {
  /** The number of unwanted factors. */
  k: number;
  /** The batches' mean silhouette on two principal components: 0 where they neither stand apart nor overlap unduly. */
  silhouette: number;
  /** True in the one row whose silhouette is nearest 0. */
  suggested: boolean;
}

const STEP = "tuneCorrection";
const USUAL_MAX_K = 10;

export const tuneCorrectionRules = {
  batch: text(),
  design: optional(designRule()),
  method: oneOf(...RUV_METHODS).or("RUV4"),
  maxK: optional(integer({ min: 1, max: 100 })),
  controls: optional(listOf(text())),
  layer: optional(text()),
} satisfies Rules<TuneCorrectionOptions>;

/** Tries each number of unwanted factors, as standR's findBestK, and suggests the one that its authors would choose. */
export async function tuneCorrection(data: Dataset, options: TuneCorrectionOptions): Promise<Table<TuneCorrectionRow>> {
  const { control, batch, method, maxK, ...settings } = resolveOptions(STEP, options ?? {}, tuneCorrectionRules);
  const matrix = requireRegions(STEP, data, settings.layer ?? defaultLayer(STEP, data), "log", 3);
  if (method !== "RUVg" && settings.design === undefined)
    throw new CytosolError("BAD_OPTION", `${STEP} needs the option design: the biology to keep, such as "~ group".`);
  const design = completeDesign(STEP, data, settings.design ?? "~ 1");
  const batches = requireBatches(STEP, data, batch);
  if (batches.levels.length < 2) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP} measures how batches mix, but ${describe(batch)} has only ${listSome(batches.levels)}. One batch needs no correction.`,
    );
  }
  const controls = controlGenes(STEP, data, settings.controls);

  const silhouettes = await compute(control, async (scope) => {
    const values = await putValues(scope, matrix);
    const { basis, rank } = await factorDesign(scope, design);
    const free = data.nCells - rank;
    const most = Math.min(maxK ?? Math.min(USUAL_MAX_K, free >> 1), free - 1);
    if (most < 1) return [];
    const fit = await control.part(0, 0.3, () => ruvFitter(scope, values, { controls, basis, most })(method));
    const { means } = await momentsOf(scope, values);
    async function silhouetteAt(k: number): Promise<number[]> {
      const unwanted = await fit.unwanted(k);
      if (!unwanted) return [];
      const wanted = { top: TOP_GENES, components: JUDGED_COMPONENTS };
      const { scores } = await principalComponents(scope, values, wanted, { ...unwanted, means });
      return [await meanSilhouette(scope, scores, batches)];
    }
    const each = (k: number) => aside(scope, () => scope.temporary(() => silhouetteAt(k)));
    return (await control.part(0.3, 1, () => control.each([...range(1, fit.maxK + 1)], each))).flat();
  });
  const tried = silhouettes.length;
  if (tried === 0) throw tooManyFactors(STEP, 1, data.nCells, controls.length);
  if (tried < (maxK ?? 0))
    control.warn(`The regions and controls allow only ${plural(tried, "unwanted factor")}, so k stops there.`);
  const distances = silhouettes.map(Math.abs);
  const best = distances.indexOf(Math.min(...distances));
  return new Table({
    k: range(1, tried + 1),
    silhouette: Float64Array.from(silhouettes),
    suggested: silhouettes.map((_, at) => at === best),
  });
}
