import { gather, indicesWhere, meanOf } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { median } from "../../data/order-statistics.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { chancesOfDraw, drawSample, fitEachGene, type Sampling } from "./first-fits.ts";
import type { GeneModels } from "./model.ts";
import { pickAbundance, regularize } from "./regularize.ts";
import type { CountSummary } from "./summary.ts";

/** In v2 a gene with a lower mean is taken as Poisson. */
const LEAST_MEAN = 0.001;
/** In v2 the median non-zero count gives a residual of at most this. */
const MEDIAN_COUNT_RESIDUAL = 5;

export interface FittedModel {
  genes: GeneModels;
  medianTotal: number;
  minVariance: number;
}

/** The median on the log scale, which differs from the plain one for an even number of cells. */
function geometricMedian(values: Float64Array): number {
  const sorted = values.toSorted();
  return sorted.length % 2 === 1
    ? median(sorted)
    : Math.sqrt(sorted[sorted.length / 2 - 1] * sorted[sorted.length / 2]);
}

/** The regularised model of each gene that is seen in `minCells` cells. */
export async function fitModel(
  scope: Scope,
  data: Dataset,
  counts: Matrix,
  summary: CountSummary,
  sampling: Sampling,
): Promise<FittedModel> {
  const { control } = scope;
  const { version, minCells } = sampling;
  const { means, variances, detected, medianNonZero } = summary;
  const totals = summary.totals.filter((total) => total > 0);
  const modelled = indicesWhere(data.nGenes, (gene) => detected[gene] >= minCells);
  if (modelled.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `sctransform: no gene is seen in ${plural(minCells, "cell")}, of the ${plural(totals.length, "cell")} with counts. Keep more cells, or lower minCells.`,
    );
  }
  const { cells, genes } = await control.part(0, 0.1, () => drawSample(scope, data, counts, summary, sampling));
  const fits = await control.part(0.1, 0.8, () =>
    fitEachGene(scope, counts.selectCells(cells).selectGenes(genes), gather(summary.totals, cells), version),
  );
  const isPoisson = (gene: number) => version === 2 && (variances[gene] <= means[gene] || means[gene] < LEAST_MEAN);
  const usable = (fit: number) => version === 1 || (fits.theta[fit] < Infinity && !isPoisson(genes[fit]));
  const fitted = pickAbundance(summary, genes);
  const weights = chancesOfDraw(scope, fitted.abundances);
  const smooth = await control.part(0.8, 1, () =>
    regularize(scope, fits, { ...fitted, weights }, pickAbundance(summary, modelled), usable),
  );

  const meanTotal = meanOf(totals);
  const shares = scope.put(means.map((mean) => mean / meanTotal));
  const logShares = scope.take(await aside(scope, () => mapF64(scope, "log", shares)));
  const [theta, intercept, slope] = [0, 1, 2].map(() => new Float64Array(data.nGenes).fill(Number.NaN));
  for (const [at, gene] of modelled.entries()) {
    const own = isPoisson(gene) ? undefined : smooth;
    theta[gene] = own?.theta[at] ?? Infinity;
    intercept[gene] = own?.intercept[at] ?? logShares[gene];
    slope[gene] = own && version === 1 ? own.slope[at] : Math.LN10;
  }
  const leastDeviation = version === 2 ? medianNonZero / MEDIAN_COUNT_RESIDUAL : 0;
  return {
    genes: { theta, intercept, slope },
    medianTotal: geometricMedian(totals),
    minVariance: leastDeviation * leastDeviation,
  };
}
