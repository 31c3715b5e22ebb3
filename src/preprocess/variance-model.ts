// The "scran" method of findVariableGenes: each gene's variance is split into a technical trend and the rest.
import { gather } from "../data/arrays.ts";
import type { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { listSome, plural } from "../data/format.ts";
import type { Matrix } from "../data/matrix.ts";
import { splitBySample } from "../data/samples.ts";
import { Table } from "../data/table.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { compute } from "../engine/compute.ts";
import { combineLogP } from "../engine/numerics/combine-p.ts";
import { dense } from "../engine/numerics/dense.ts";
import { logTail } from "../engine/numerics/distributions.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";
import { adjustInScope } from "../engine/numerics/p-adjust.ts";
import { aside } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";
import { type Covariate, findCovariates, orthonormalDesign } from "./covariates.ts";
import { geneMoments } from "./gene-moments.ts";
import { fitTrend, MIN_TREND_GENES } from "./variance-trend.ts";

const STEP = "findVariableGenes";
/** A batch counts as much as any other, but with fewer cells its variances are mostly noise. */
const SMALL_BATCH = 20;

interface Settings {
  span: number;
  minMean: number;
  batch: string | undefined;
  covariates: readonly string[] | Table | undefined;
}

function covariatesOf(data: Dataset, design: Settings["covariates"] = []): Covariate[] {
  if (!(design instanceof Table)) return findCovariates(STEP, data, design);
  if (design.length !== data.nCells) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP}: covariates has ${plural(design.length, "row")} for ${plural(data.nCells, "cell")}. Make it from the same data.`,
    );
  }
  return findCovariates(STEP, data.withCellColumns(design.columns), design.names);
}

function pickCovariate(covariate: Covariate, cells: Int32Array): Covariate {
  if ("values" in covariate) return { ...covariate, values: gather(covariate.values, cells) };
  return "codes" in covariate ? { ...covariate, codes: gather(covariate.codes, cells) } : covariate;
}

/** Means, and the variances that the covariates leave. NaN if they leave no degree of freedom. */
async function residualMoments(scope: Scope, logs: Matrix, covariates: Covariate[]) {
  const { nCells, nGenes } = logs;
  const moments = await scope.control.part(0, covariates.length > 0 ? 0.5 : 1, () => geneMoments(scope, logs));
  const [mean, variance] = [scope.take(moments.means), scope.take(moments.variances)];
  if (covariates.length === 0) return { mean, variance };
  const { design, nTerms } = await aside(scope, () => orthonormalDesign(scope, logs, covariates));
  const sums = scope.f64(nGenes * nTerms);
  const args = { shifts: scope.f64(nGenes), design, nTerms, sums: scope.summed(sums) };
  await scope.control.part(0.5, 1, () => forEachCellBlock(scope, logs, "projectOnDesign", args));
  const fits = sums.view();
  const leftOf = (total: number, gene: number) =>
    fits.subarray(gene * nTerms + 1, (gene + 1) * nTerms).reduce((left, fit) => left - fit * fit, total * (nCells - 1));
  const freedom = nCells - nTerms || Number.NaN;
  return { mean, variance: variance.map((total, gene) => Math.max(0, leftOf(total, gene)) / freedom) };
}

async function modelBatch(scope: Scope, logs: Matrix, covariates: Covariate[], settings: Settings) {
  if (logs.nCells < 2) return undefined;
  const { mean, variance } = await scope.control.part(0, 0.9, () => residualMoments(scope, logs, covariates));
  return scope.control.part(0.9, 0.9, async () => {
    const trend = await fitTrend(scope, mean, variance, settings);
    if (!trend) return undefined;
    const z = variance.map((total, gene) => (total / trend.expected[gene] - 1) / trend.spread);
    const logP = await logTail(scope, { family: "normal", mean: 0, deviation: 1 }, scope.put(z), "upper");
    return { mean, variance, technicalVariance: trend.expected, logP: scope.take(logP) };
  });
}

type BatchModel = NonNullable<Awaited<ReturnType<typeof modelBatch>>>;

/** Batches weigh the same, and their p-values are combined by Fisher's method. */
async function combine(scope: Scope, models: BatchModel[]) {
  const [mean, variance, technicalVariance] = (["mean", "variance", "technicalVariance"] as const).map((name) =>
    models[0][name].map((_, gene) => models.reduce((total, model) => total + model[name][gene], 0) / models.length),
  );
  const logP = scope.f64(models.length * mean.length);
  for (const [row, model] of models.entries()) logP.view().set(model.logP, row * mean.length);
  const combined =
    models.length > 1 ? await combineLogP(scope, dense(logP, models.length, mean.length), "fisher") : logP;
  const p = await mapF64(scope, "exp", combined);
  const variancePval = scope.take(p);
  await adjustInScope(scope, p, "BH");
  const biologicalVariance = variance.map((total, gene) => total - technicalVariance[gene]);
  return { mean, variance, technicalVariance, biologicalVariance, variancePval, variancePadj: scope.take(p) };
}

export async function modelVariances(control: Control, data: Dataset, logs: Matrix, settings: Settings) {
  const batches = splitBySample(STEP, data, settings.batch);
  const covariates = covariatesOf(data, settings.covariates);
  const { columns, models } = await compute(control, async (scope) => {
    const models: (BatchModel | undefined)[] = [];
    for (const [at, { cells }] of batches.entries()) {
      const own = covariates.map((covariate) => pickCovariate(covariate, cells));
      const work = () => scope.temporary(() => modelBatch(scope, logs.selectCells(cells), own, settings));
      models.push(await control.part((0.95 * at) / batches.length, (0.95 * (at + 1)) / batches.length, work));
    }
    const fitted = models.filter((model) => model !== undefined);
    if (fitted.length === 0) {
      throw new CytosolError(
        "BAD_DATA",
        `${STEP}: a trend needs ${MIN_TREND_GENES} genes that vary and have a mean of ${settings.minMean} or more. Lower minMean, or use more cells for each batch and term of the design.`,
      );
    }
    return { models, columns: await control.part(0.95, 1, () => combine(scope, fitted)) };
  });

  const skipped = batches.filter((_, at) => !models[at]).map(({ name }) => name);
  const small = batches.filter(({ cells }, at) => models[at] && cells.length < SMALL_BATCH).map(({ name }) => name);
  if (skipped.length > 0)
    control.warn(`Batches left out, with too few cells or genes for a trend: ${listSome(skipped)}.`);
  if (small.length > 0 && batches.length > 1) {
    control.warn(
      `Batches of under ${SMALL_BATCH} cells add noise, as they weigh as much as the others: ${listSome(small)}. Consider removing or merging them.`,
    );
  }
  return columns;
}
