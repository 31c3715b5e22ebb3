// BOOST's normalisations. assembly/spatial/boost/normalize.ts has the formulas.

import { meanOf } from "../../../data/arrays.ts";
import type { Control, ControlOptions } from "../../../data/control.ts";
import type { Dataset } from "../../../data/dataset.ts";
import { CytosolError } from "../../../data/errors.ts";
import type { Selection } from "../../../data/lookup.ts";
import type { Matrix } from "../../../data/matrix.ts";
import { oneOf, type Rules, resolveOptions, text } from "../../../data/options.ts";
import { requireDataset, requireLayer } from "../../../data/require.ts";
import type { Table } from "../../../data/table.ts";
import { compute } from "../../../engine/compute.ts";
import { forEachGeneBlock } from "../../../engine/gene-blocks.ts";
import { mapF64 } from "../../../engine/numerics/elementwise.ts";
import { aside } from "../../../engine/numerics/steps.ts";
import { geneColumns } from "../../../preprocess/gene-columns.ts";
import { geneMoments } from "../../../preprocess/gene-moments.ts";
import { checkedTotals, SIZE_FACTOR_METHODS, type SizeFactorMethod, sizeFactorsOf } from "./size-factors.ts";

/** In the order of `Transform` in the kernel, after its 0, which scales. */
const STABILIZERS = ["A-VST", "N-VST", "log-VST"] as const;
const SCALE = 0;
export const NORMALIZATIONS = [...SIZE_FACTOR_METHODS, ...STABILIZERS] as const;
/** One of BOOST's normalisations: see docs/spatial-genes.md. */
export type BoostNormalization = (typeof NORMALIZATIONS)[number];

export interface BoostNormalizeOptions extends ControlOptions {
  /** A size factor to divide by, or a variance-stabilising transform. Default "TSS". */
  method?: BoostNormalization;
  /** Default "counts". */
  layer?: string;
}

const rules = {
  method: oneOf(...NORMALIZATIONS).or("TSS"),
  layer: text().or("counts"),
} satisfies Rules<BoostNormalizeOptions>;

/** What the kernels need to normalise any one gene. It comes from all genes. */
export interface Normalizer {
  transform: number;
  perSpot: Float64Array;
  dispersion: number;
}

/** The least-squares φ in variance = mean + φ mean², over the genes. */
function commonDispersion(step: string, means: Float64Array, variances: Float64Array): number {
  const excess = means.reduce((total, mean, gene) => total + (variances[gene] - mean) * mean * mean, 0);
  if (excess > 0) return excess / means.reduce((total, mean) => total + mean * mean * mean * mean, 0);
  throw new CytosolError(
    "BAD_DATA",
    `${step}: these counts vary no more than Poisson counts do, so there is no dispersion to stabilise. Use "TSS".`,
  );
}

/** Centred and of length 1, with NaN for a spot without counts. Equal totals give zeros. */
function unitDepths(logTotals: Float64Array): Float64Array {
  const [first] = logTotals.filter(Number.isFinite);
  const finite = logTotals.map((log) => log - first).filter(Number.isFinite);
  const mean = meanOf(finite);
  const length = Math.sqrt(finite.reduce((total, log) => total + (log - mean) * (log - mean), 0)) || 1;
  return logTotals.map((log) => (Number.isFinite(log) ? (log - first - mean) / length : Number.NaN));
}

async function fitToTotals(control: Control, counts: Matrix, totals: Float64Array, method: BoostNormalization) {
  const transform = 1 + (STABILIZERS as readonly string[]).indexOf(method);
  if (transform === SCALE)
    return {
      transform,
      perSpot: await sizeFactorsOf(control, counts, totals, method as SizeFactorMethod),
      dispersion: 0,
    };
  return compute(control, async (scope) => {
    const logTotals = scope.take(await aside(scope, () => mapF64(scope, "log", scope.put(totals))));
    const { means, variances } = await geneMoments(scope, counts);
    const dispersion = commonDispersion(control.step, means.view(), variances.view());
    return { transform, perSpot: unitDepths(logTotals), dispersion };
  });
}

export async function fitNormalizer(
  control: Control,
  data: Dataset,
  matrix: Matrix,
  method: BoostNormalization | "none",
): Promise<Normalizer> {
  requireDataset(control.step, data, 2);
  if (method === "none") return { transform: SCALE, perSpot: new Float64Array(data.nCells).fill(1), dispersion: 0 };
  const totals = await control.part(0, 0.1, () => checkedTotals(control, data, matrix));
  return control.part(0.1, 1, () => fitToTotals(control, matrix, totals, method));
}

/**
 * Some genes' values under one of BOOST's normalisations, laid out as by `expression`. Size factors and the dispersion
 * come from all genes. A spot without counts gets 0.
 */
export async function boostNormalize(
  data: Dataset,
  genes: string | Selection,
  options: BoostNormalizeOptions = {},
): Promise<Table<Record<string, number>>> {
  const { control, method, layer } = resolveOptions("boostNormalize", options, rules);
  const counts = requireLayer(control.step, data, layer, "counts");
  const normalizer = await control.part(0, 0.5, () => fitNormalizer(control, data, counts, method));
  const { nCells } = counts;
  const columnsOf = (batch: Int32Array) =>
    compute(control, async (scope) => {
      const out = scope.reserve(Float64Array, batch.length * nCells);
      const args = { ...normalizer, perSpot: scope.put(normalizer.perSpot), out };
      await forEachGeneBlock(scope, counts.selectGenes(batch), "normalizeBoostGenes", args);
      return Array.from(batch, (_, at) => scope.take(out.slice(at * nCells, (at + 1) * nCells)));
    });
  return control.part(0.5, 1, () => geneColumns(control, data, genes, columnsOf));
}
