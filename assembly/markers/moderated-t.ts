// Empirical Bayes for many linear models with one design (Smyth 2004).
import { dot, sum } from "../linalg/vector";
import { digamma, inverseTrigamma, trigamma } from "../math/gamma";
import { selectQuantile } from "../math/select";
import { F64s, I32s } from "../span";
import { logTTail } from "../stats/continuous";
import { Family, quantile } from "../stats/distribution";

/** The share of genes that the log odds assume to differ. */
const PROPORTION = 0.01;
/** Bounds on the variance of their true log2 fold changes. */
const LEAST_EFFECT_VARIANCE = 0.01;
const MOST_EFFECT_VARIANCE = 16.0;

/** The mean of ln(χ² / df). */
function meanLogChiSquare(df: f64): f64 {
  return digamma(df / 2) - Math.log(df / 2);
}

/**
 * Fits the variances' scaled F distribution by the moments of their logs. Writes the prior's degrees of freedom, which
 * are infinite if sampling explains all their spread, and its variance. `scratch` holds `nGenes` values.
 * @kernel
 */
export function fitVariancePrior(variances: F64s, nGenes: i32, df: f64, scratch: F64s, prior: F64s): void {
  scratch.copyFrom(variances, nGenes);
  const median = selectQuantile(scratch, nGenes, 0.5);
  const floor = 1e-5 * (median > 0 ? median : 1);
  for (let gene = 0; gene < nGenes; gene++) scratch[gene] = max(variances[gene], floor);
  const mean = sum(scratch, nGenes) / f64(nGenes);
  for (let gene = 0; gene < nGenes; gene++) scratch[gene] = Math.log(scratch[gene]);
  const meanLog = sum(scratch, nGenes) / f64(nGenes);
  for (let gene = 0; gene < nGenes; gene++) scratch[gene] -= meanLog;
  const excess = dot(scratch, scratch, nGenes) / f64(nGenes - 1) - trigamma(df / 2);
  prior[0] = excess > 0 ? 2 * inverseTrigamma(excess) : Infinity;
  prior[1] = excess > 0 ? Math.exp(meanLog - meanLogChiSquare(df) + meanLogChiSquare(prior[0])) : mean;
}

/** t with each variance drawn towards the prior's by `shrinkage`, and its two-sided p on `df` degrees of freedom. @kernel */
export function moderatedT(
  from: i32,
  to: i32,
  effects: F64s,
  unscaled: F64s,
  variances: F64s,
  priorVariance: f64,
  shrinkage: f64,
  df: f64,
  statistic: F64s,
  pval: F64s,
): void {
  for (let gene = from; gene < to; gene++) {
    const variance = shrinkage * priorVariance + (1 - shrinkage) * variances[gene];
    statistic[gene] = effects[gene] / (unscaled[gene] * Math.sqrt(variance));
    pval[gene] = min(1.0, 2 * Math.exp(logTTail(abs(statistic[gene]), df, true)));
  }
}

/** How many of the largest |t| estimate the variance of true effects. @kernel */
export function countLeaders(nGenes: i32): i32 {
  return i32(Math.ceil((PROPORTION / 2) * f64(nGenes)));
}

/**
 * For the gene of each rank by |t|, the unscaled variance of true effects that would put it at that rank. `order`
 * ascends by |t|.
 * @kernel
 */
export function effectVariances(
  from: i32,
  to: i32,
  order: I32s,
  nGenes: i32,
  statistic: F64s,
  pval: F64s,
  unscaled: F64s,
  df: f64,
  priorVariance: f64,
  out: F64s,
): void {
  const share = max(f64(countLeaders(nGenes)) / f64(nGenes), PROPORTION);
  for (let rank = from; rank < to; rank++) {
    const gene = order[nGenes - 1 - rank];
    const target = ((f64(rank) + 0.5) / f64(nGenes) - (1 - share) * pval[gene]) / share;
    const ratio = target > pval[gene] ? statistic[gene] / quantile(Family.T, Math.log(target / 2), df, 0, true) : 1;
    const variance = unscaled[gene] * unscaled[gene] * (ratio * ratio - 1);
    out[rank] = min(max(variance, LEAST_EFFECT_VARIANCE / priorVariance), MOST_EFFECT_VARIANCE / priorVariance);
  }
}

/** B, the log odds that a gene differs. `df` may be infinite. @kernel */
export function logOddsOfChange(
  from: i32,
  to: i32,
  statistic: F64s,
  unscaled: F64s,
  effectVariance: f64,
  df: f64,
  out: F64s,
): void {
  const priorOdds = Math.log(PROPORTION / (1 - PROPORTION));
  for (let gene = from; gene < to; gene++) {
    const square = statistic[gene] * statistic[gene];
    const ratio = 1 + effectVariance / (unscaled[gene] * unscaled[gene]);
    const gain = square - square / ratio;
    const evidence = df === Infinity ? gain : (1 + df) * Math.log1p(gain / (square / ratio + df));
    out[gene] = priorOdds + (evidence - Math.log(ratio)) / 2;
  }
}
