import { isNumberArray, meanOf } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { either, oneOf, optional, Rule, type Rules, resolveOptions, text } from "../../data/options.ts";
import { median } from "../../data/order-statistics.ts";
import { compute } from "../../engine/compute.ts";
import { copyOf, type Dense, transposed } from "../../engine/numerics/dense.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { resolveInput } from "../linear/model.ts";
import { type Counts, putCounts } from "./counts.ts";

export const NORM_METHODS = ["TMM", "upperQuartile", "none"] as const;
export type NormMethod = (typeof NORM_METHODS)[number];
/** A method, or a factor for each sample. */
export type Normalization = NormMethod | ArrayLike<number>;

export interface NormFactorsOptions extends ControlOptions {
  /** "TMM" is the trimmed mean of log ratios to a reference sample. Default "TMM". */
  method?: NormMethod;
  /** Default "counts". */
  layer?: string;
}

export const RAW_COUNTS = { layer: "counts", kind: "counts" } as const;

export const normalizationRule = (): Rule<Normalization> =>
  either(
    oneOf(...NORM_METHODS),
    new Rule<ArrayLike<number>>(
      "a positive factor for each sample",
      (value) =>
        (Array.isArray(value) || isNumberArray(value)) && [...value].every((own) => Number.isFinite(own) && own > 0),
    ),
  ).or("TMM");

const rules = { method: oneOf(...NORM_METHODS).or("TMM"), layer: optional(text()) } satisfies Rules<NormFactorsOptions>;

/** Each sample's upper quartile as a share of its library. */
async function upperQuartiles(scope: Scope, { nGenes, nSamples, geneTotals, sizes }: Counts, bySample: Dense) {
  const out = scope.f64(nSamples);
  const args = { counts: bySample.values, nGenes, geneTotals: scope.put(geneTotals), out };
  const scratch = scope.perThread(Float64Array, nGenes);
  await aside(scope, () => scope.parallel("upperQuartiles", rangeOf(nSamples, 10 * nGenes), { ...args, scratch }));
  return scope.take(out).map((quartile, sample) => quartile / sizes[sample]);
}

/** The sample whose quartile is nearest the mean; if most quartiles are 0, the one with the largest Σ √count. */
function chooseReference(quartiles: Float64Array, { values, columns }: Dense): number {
  const mean = meanOf(quartiles);
  const rootsOf = (sample: number) =>
    meanOf(
      values
        .view()
        .subarray(sample * columns, (sample + 1) * columns)
        .map(Math.sqrt),
    );
  const sparse = median(quartiles) < 1e-20;
  const distances = quartiles.map((quartile, sample) => (sparse ? -rootsOf(sample) : Math.abs(quartile - mean)));
  return distances.indexOf(distances.reduce((least, distance) => Math.min(least, distance)));
}

async function logTrimmedMeans(scope: Scope, { nGenes, nSamples, sizes }: Counts, bySample: Dense, reference: number) {
  const [referenceLogs, out] = [scope.f64(nGenes), scope.f64(nSamples)];
  const counts = bySample.values;
  scope.call("logShares", {
    counts: counts.slice(reference * nGenes),
    nGenes,
    size: sizes[reference],
    out: referenceLogs,
  });
  const scratch = scope.perThread(Float64Array, 4 * nGenes);
  const args = { counts, nGenes, sizes: scope.put(sizes), reference, referenceLogs, scratch, out };
  await scope.parallel("trimmedMeans", rangeOf(nSamples, 30 * nGenes), args);
  return out;
}

async function logFactors(scope: Scope, counts: Counts, method: NormMethod): Promise<Span<Float64Array>> {
  if (method === "none") return scope.f64(counts.nSamples);
  const bySample = await copyOf(scope, transposed(counts.matrix));
  const quartiles = await upperQuartiles(scope, counts, bySample);
  if (method === "TMM") return logTrimmedMeans(scope, counts, bySample, chooseReference(quartiles, bySample));
  const zeros = quartiles.filter((quartile) => quartile === 0).length;
  if (zeros === 0) return mapF64(scope, "log", scope.put(quartiles));
  throw new CytosolError(
    "BAD_DATA",
    `${scope.control.step}: the upper quartile is 0 in ${plural(zeros, "sample")}. Filter out the rare genes first, or use "TMM".`,
  );
}

/** What each library size is multiplied by. A method's factors have a geometric mean of 1. */
export async function normFactorsInScope(
  scope: Scope,
  counts: Counts,
  normalization: Normalization,
): Promise<Float64Array> {
  if (typeof normalization === "string") {
    return scope.temporary(async () => {
      const logs = scope.take(await logFactors(scope, counts, normalization));
      const mean = meanOf(logs);
      return scope.take(await aside(scope, () => mapF64(scope, "exp", scope.put(logs.map((log) => log - mean)))));
    });
  }
  if (normalization.length === counts.nSamples) return Float64Array.from(normalization);
  throw new CytosolError(
    "BAD_OPTION",
    `${scope.control.step}: normalization has ${plural(normalization.length, "factor")}, but needs one for each of the ${plural(counts.nSamples, "sample")} in use.`,
  );
}

export async function effectiveSizes(
  scope: Scope,
  counts: Counts,
  normalization: Normalization,
): Promise<Float64Array> {
  return (await normFactorsInScope(scope, counts, normalization)).map(
    (factor, sample) => factor * counts.sizes[sample],
  );
}

/** edgeR's normalisation factor of each sample, which corrects its library size for a few genes that take many counts. */
export async function normFactors(input: Dataset | Matrix, options: NormFactorsOptions = {}): Promise<Float64Array> {
  const { control, method, layer } = resolveOptions("normFactors", options, rules);
  const { data, matrix } = resolveInput(control.step, input, { layer }, RAW_COUNTS);
  return compute(control, async (scope) => {
    const counts = await putCounts(scope, matrix, data.cells.strings("barcode"));
    return control.part(0, 1, () => normFactorsInScope(scope, counts, method));
  });
}
