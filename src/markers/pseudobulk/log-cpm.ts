import { meanOf } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { denseMatrix } from "../../data/matrix-input.ts";
import { number, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireLayer } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import { copyOf, type Dense, dense, transposed } from "../../engine/numerics/dense.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { type Counts, putCounts } from "./counts.ts";
import { effectiveSizes, type Normalization, normalizationRule } from "./norm-factors.ts";

export interface LogCpmOptions extends ControlOptions {
  /** "TMM" (default), "upperQuartile", "none", or a factor for each sample. */
  normalization?: Normalization;
  /** What is added to the counts of a library of average size, and in proportion to the others. Default 2. */
  priorCount?: number;
  /** Default "counts". */
  layer?: string;
  /** The layer to add. Default "logCpm". */
  key?: string;
}

const rules = {
  normalization: normalizationRule(),
  priorCount: number({ above: 0 }).or(2),
  layer: text().or("counts"),
  key: text().or("logCpm"),
} satisfies Rules<LogCpmOptions>;

/** `logs` is log2((count + prior) / (size + 2 prior) × 10⁶), genes × samples, which is log2(count + prior) + `offsets`. */
export async function logCpmInScope(
  scope: Scope,
  { matrix, nGenes, nSamples }: Counts,
  sizes: Float64Array,
  priors: Float64Array,
): Promise<{ logs: Dense; offsets: Float64Array }> {
  const perMillion = scope.put(sizes.map((size, sample) => 1e6 / (size + 2 * priors[sample])));
  const offsets = scope.take(await aside(scope, () => mapF64(scope, "log", perMillion))).map((log) => log * Math.LOG2E);
  const out = scope.reserve(Float64Array, nGenes * nSamples);
  const args = { counts: matrix.values, nSamples, priors: scope.put(priors), offsets: scope.put(offsets), out };
  await scope.parallel("logCounts", rangeOf(nGenes, 10 * nSamples), args);
  return { logs: dense(out, nGenes, nSamples), offsets };
}

/** Adds a dense layer of log2 counts per million in 64-bit floats, as edgeR's cpm. It is for samples, not single cells. */
export async function logCpm(data: Dataset, options: LogCpmOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("logCpm", options, rules);
  const { normalization, priorCount, layer, key } = settings;
  const matrix = requireLayer(control.step, data, layer, "counts");
  const logged = await compute(control, async (scope) => {
    const counts = await putCounts(scope, matrix, data.cells.strings("barcode"));
    const sizes = await control.part(0, 0.7, () => effectiveSizes(scope, counts, normalization));
    const meanSize = meanOf(sizes);
    const priors = sizes.map((size) => (priorCount * size) / meanSize);
    const { logs } = await control.part(0.7, 1, () => logCpmInScope(scope, counts, sizes, priors));
    const { values } = await copyOf(scope, transposed(logs));
    return denseMatrix({ nCells: data.nCells, nGenes: data.nGenes, values: values.view(), kind: "log" });
  });
  return data.with({ layers: { ...data.layers, [key]: logged } }).withStep(control.step, {
    ...settings,
    normalization: typeof normalization === "string" ? normalization : Float64Array.from(normalization),
  });
}
