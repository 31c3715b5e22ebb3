// Where a Dataset keeps its SCTransform model. What is per gene or per cell is a column, and so follows any subset.
import { gather } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Key, requireDataset } from "../../data/require.ts";

/** `pca`'s name for the residuals, which are no stored layer. */
export const RESIDUALS = "residuals";
export const CORRECTED = "corrected";

/** `metadata.sctransform`. */
export type SctransformModel = {
  version: 1 | 2;
  /** The counts that were modelled. */
  layer: string;
  /** The depth that counts are corrected to. */
  medianTotal: number;
  /** The least variance that a residual is divided by. */
  minVariance: number;
  /** `pca`'s defaults. */
  clip: number;
  regressOut: readonly string[];
};

/** count ~ NB(μ, theta) with ln μ = intercept + slope × log10(total). NaN for a gene without a model. */
export interface GeneModels {
  theta: Float64Array;
  intercept: Float64Array;
  slope: Float64Array;
}

export interface StoredModel extends SctransformModel {
  genes: GeneModels;
  totals: Float64Array;
}

export function pickModels({ theta, intercept, slope }: GeneModels, genes: Int32Array): GeneModels {
  return { theta: gather(theta, genes), intercept: gather(intercept, genes), slope: gather(slope, genes) };
}

export function modelColumns({ theta, intercept, slope }: GeneModels) {
  return { sctTheta: theta, sctIntercept: intercept, sctSlope: slope };
}

export function requireModel(step: string, data: Dataset): StoredModel {
  requireDataset(step, data);
  const { cells, genes } = data;
  const model = data.metadata.sctransform as SctransformModel | undefined;
  const columns = ["sctTheta", "sctIntercept", "sctSlope"];
  if (!model || !cells.has("sctTotal") || !columns.every((name) => genes.has(name)))
    throw new CytosolError("MISSING_STEP", `${step} needs a model of the counts: call sctransform first.`);
  const [theta, intercept, slope] = columns.map((name) => genes.numbers(name));
  const regressOut = Array.from(model.regressOut, String);
  return { ...model, regressOut, genes: { theta, intercept, slope }, totals: cells.numbers("sctTotal") };
}

/** Whether the data was last normalised by `sctransform`. */
export function usesResiduals({ history }: Dataset): boolean {
  const last = history.findLast(
    ({ step, options }) => step === "sctransform" || (step === "normalize" && options.key === Key.normalized),
  );
  return last?.step === "sctransform";
}
