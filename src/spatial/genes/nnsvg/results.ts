import { mapF64 } from "../../../engine/numerics/elementwise.ts";
import type { Scope } from "../../../engine/scope.ts";
import type { GeneResults, SpatialGeneRow } from "../frame.ts";
import type { GeneFit, ProcessFit } from "./fit.ts";

/** `statistic` is the likelihood ratio, 2 (logLikelihood - logLikelihoodLinear), and `pval` its tail in a chi-square of 2 degrees. */
export interface NnSvgRow extends SpatialGeneRow {
  /** The spatial variance. */
  sigmaSq: number;
  /** The variance of the noise. */
  tauSq: number;
  /** The correlation falls as exp(-phi × distance), with the section's longer side as 1. NaN where `sigmaSq` is 0. */
  phi: number;
  /** sigmaSq / (sigmaSq + tauSq). It means little unless the gene is significant. */
  propSpatial: number;
  /** √sigmaSq / mean */
  spatialCv: number;
  /** The log-likelihood of the fit. */
  logLikelihood: number;
  /** The log-likelihood without the spatial term. */
  logLikelihoodLinear: number;
  /** The mean of the tested values. */
  mean: number;
  /** Their variance. */
  variance: number;
  /** 1 for the largest statistic. Ties share their average. */
  rank: number;
}

const LOG_LN2 = -0.36651292058166435;
const NO_FIT = { deviance: Number.NaN, sigmaSq: Number.NaN, tauSq: Number.NaN, phi: Number.NaN };

/** White noise is the model's edge, so no fit is worse than it. */
function bestFit({ linear }: GeneFit, process: ProcessFit, nSpots: number) {
  if (process.deviance < linear.deviance) return { ...process, tauSq: process.alpha * process.sigmaSq };
  return { deviance: linear.deviance, sigmaSq: 0, tauSq: linear.residualSquares / nSpots, phi: Number.NaN };
}

/** With `toLog2`, natural logs were fitted, and results are given for the original's base 2. */
export async function toResults(scope: Scope, fits: GeneFit[], nSpots: number, toLog2: boolean): Promise<GeneResults> {
  const [unit, shift] = toLog2 ? [Math.LOG2E, nSpots * LOG_LN2] : [1, 0];
  const rows = fits.map((fit) => ({ ...(fit.process ? bestFit(fit, fit.process, nSpots) : NO_FIT), ...fit }));
  const column = (value: (row: (typeof rows)[number]) => number) => Float64Array.from(rows, value);
  const statistic = column(({ linear, deviance }) => linear.deviance - deviance);
  return {
    statistic,
    pval: scope.take(await mapF64(scope, "exp", scope.put(statistic.map((ratio) => -ratio / 2)))),
    status: fits.map(({ varies, process }) => (process ? "ok" : varies ? "failed" : "constant")),
    sigmaSq: column(({ sigmaSq }) => sigmaSq * unit * unit),
    tauSq: column(({ tauSq }) => tauSq * unit * unit),
    phi: column(({ phi }) => phi),
    propSpatial: column(({ sigmaSq, tauSq }) => sigmaSq / (sigmaSq + tauSq)),
    spatialCv: column(({ sigmaSq, linear }) => Math.sqrt(sigmaSq) / linear.mean),
    logLikelihood: column(({ deviance }) => shift - deviance / 2),
    logLikelihoodLinear: column(({ linear, process }) => (process ? shift - linear.deviance / 2 : Number.NaN)),
    mean: column(({ linear }) => linear.mean * unit),
    variance: column(({ linear }) => (linear.totalSquares * unit * unit) / (nSpots - 1)),
  };
}

export function descendingRanks(values: Float64Array): Float64Array {
  const order = [...values.keys()].filter((at) => !Number.isNaN(values[at])).sort((a, b) => values[b] - values[a]);
  const ranks = values.map(() => Number.NaN);
  for (let first = 0, end = 0; first < order.length; first = end) {
    while (values[order[end]] === values[order[first]]) end++;
    for (const at of order.slice(first, end)) ranks[at] = (first + end + 1) / 2;
  }
  return ranks;
}
