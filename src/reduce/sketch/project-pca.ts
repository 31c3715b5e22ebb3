// Scores of any cells on a sketch's principal components, scaled and regressed as the sketch was.
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { plural } from "../../data/format.ts";
import { findGenes } from "../../data/lookup.ts";
import type { Matrix } from "../../data/matrix.ts";
import { Key, requireLayer } from "../../data/require.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { compute } from "../../engine/compute.ts";
import { copyOf, dense, transposed } from "../../engine/numerics/dense.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { type Design, findCovariates, orthonormalDesign } from "../../preprocess/covariates.ts";
import { qcMetrics } from "../../preprocess/qc-metrics.ts";
import { pickModels, RESIDUALS, requireModel } from "../../preprocess/sctransform/model.ts";
import type { ResidualRule } from "../../preprocess/sctransform/pearson.ts";
import type { PcaModel } from "../pca.ts";
import { projectOnto } from "../project.ts";
import { scaleResiduals } from "../residual-scaling.ts";
import { SCALING_BYTES } from "../scaling.ts";

/** A term that the sketch's cells leave with less than this of its length does not vary among them. */
const COLLINEAR = 1e-7;

/**
 * Makes the design orthonormal over the sketch's cells, with the other cells' rows following along. Returns a copy in
 * which those other rows are zero, so that a fit on it is the sketch's own.
 */
function fitToSketch({ design, nTerms }: Design, members: Int32Array): Float64Array {
  const rows = design.view();
  const product = (a: number, b: number) =>
    members.reduce((total, cell) => total + rows[cell * nTerms + a] * rows[cell * nTerms + b], 0);
  for (let term = 0; term < nTerms; term++) {
    for (let earlier = 0; earlier < term; earlier++) {
      const along = product(term, earlier);
      for (let at = 0; at < rows.length; at += nTerms) rows[at + term] -= along * rows[at + earlier];
    }
    const length = Math.sqrt(product(term, term));
    for (let at = term; at < rows.length; at += nTerms) rows[at] = length > COLLINEAR ? rows[at] / length : 0;
  }
  const masked = new Float64Array(rows.length);
  for (const cell of members) masked.set(rows.subarray(cell * nTerms, (cell + 1) * nTerms), cell * nTerms);
  return masked;
}

/** `fits` is genes × terms, in the units of the logs. */
function scaleLogs(
  scope: Scope,
  matrix: Matrix,
  model: PcaModel,
  design: Pick<Design, "design" | "nTerms">,
  fits: Float64Array,
) {
  const { nGenes } = matrix;
  const { nTerms } = design;
  const factors = model.deviations.map((deviation) => (deviation > 0 ? 1 / deviation : 0));
  const scaling = scope.zeros(Uint8Array, SCALING_BYTES);
  scope.call("openScaling", {
    ...design,
    scaling,
    nGenes,
    clip: model.clip,
    coefficients: scope.put(fits.map((fit, at) => fit * factors[Math.floor(at / nTerms)])),
    shifts: scope.f64(nGenes),
    factors: scope.put(factors),
    ranges: scope.f64(2 * nTerms),
  });
  return { matrix, scaling, nTerms, means: model.means };
}

/** The model keeps no coefficients, so they are fitted again on the sketch's cells. */
async function scaleByRefit(
  scope: Scope,
  matrix: Matrix,
  model: PcaModel,
  design: Design,
  members: Int32Array,
  rule?: ResidualRule,
) {
  const masked = fitToSketch(design, members);
  const onSketch: Design = { ...design, design: scope.put(masked.subarray(0, matrix.nCells * design.nTerms)) };
  if (rule) {
    const scaled = await scaleResiduals(scope, matrix, onSketch, rule);
    onSketch.design.view().set(design.design.view().subarray(0, onSketch.design.length));
    return scaled;
  }
  const fits = scope.f64(matrix.nGenes * design.nTerms);
  const args = { ...onSketch, shifts: scope.f64(matrix.nGenes), sums: scope.summed(fits) };
  await forEachCellBlock(scope, matrix, "projectOnDesign", args);
  return scaleLogs(scope, matrix, model, design, scope.take(fits));
}

/** The sketch's SCTransform model, at the depths of all cells. */
async function residualRule({ step, options }: Control, data: Dataset, sketched: Dataset, model: PcaModel) {
  const stored = requireModel(step, sketched);
  const counts = requireLayer(step, data, stored.layer, "counts");
  const quiet = { signal: options.signal, onWarning() {} };
  const totals = data.cells.has("sctTotal")
    ? data.cells.numbers("sctTotal")
    : (await qcMetrics(data.with({ counts }), quiet)).cells.numbers("nCounts");
  const genes = pickModels(stored.genes, findGenes(sketched.genes, model.genes));
  return { counts, rule: { ...stored, genes, totals, clip: model.clip } };
}

function requireMembers(step: string, members: Int32Array): void {
  const absent = members.filter((cell) => cell < 0).length;
  if (absent === 0) return;
  throw new CytosolError(
    "BAD_DATA",
    `${step}: the data lacks ${plural(absent, "cell")} of the sketch. After regressOut or sctransform it needs them all: project first, and subset then.`,
  );
}

async function directionsOf(scope: Scope, { loadings: { shape, values } }: PcaModel): Promise<Span<Float64Array>> {
  return (await copyOf(scope, transposed(dense(scope.putAs(Float64Array, values), shape[0], shape[1])))).values;
}

/** `members` has each sketch cell's index in `data`, or -1. */
export async function projectPca(
  control: Control,
  data: Dataset,
  sketched: Dataset,
  model: PcaModel,
  members: Int32Array,
): Promise<Embedding> {
  const { step } = control;
  const isResidual = model.layer === RESIDUALS && sketched.layers[RESIDUALS]?.kind !== "log";
  const residuals = isResidual ? await residualRule(control, data, sketched, model) : undefined;
  const source = residuals?.counts ?? requireLayer(step, data, model.layer, "log");
  const matrix = source.selectGenes(findGenes(data.genes, model.genes));
  const covariates = findCovariates(step, data, Array.from(model.regressOut, String));
  const isRefitted = isResidual || covariates.length > 0;
  if (isRefitted) requireMembers(step, members);

  const components = model.loadings.shape[1];
  return compute(control, async (scope) => {
    const scaled = await control.part(0, isRefitted ? 0.5 : 0, async () => {
      if (!isRefitted) {
        const intercept = { design: scope.put(new Float64Array(data.nCells).fill(1)), nTerms: 1 };
        return scaleLogs(scope, matrix, model, intercept, model.means);
      }
      const logs = isResidual ? (data.layers[Key.normalized] ?? source) : source;
      const design = await aside(scope, () => orthonormalDesign(scope, logs, covariates));
      return scaleByRefit(scope, matrix, model, design, members, residuals?.rule);
    });
    const scores = scope.reserve(Float32Array, data.nCells * components);
    const directions = await directionsOf(scope, model);
    await control.part(isRefitted ? 0.5 : 0, 1, () => projectOnto(scope, scaled, directions, scores));
    return new Embedding(scope.take(scores), components, model);
  });
}
