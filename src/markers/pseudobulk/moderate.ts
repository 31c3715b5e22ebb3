// limma's eBayes, without trend or robustness.
import { adjustInScope } from "../../engine/numerics/p-adjust.ts";
import { argsort } from "../../engine/numerics/sort.ts";
import { rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";

type Values = Span<Float64Array>;

/** Each gene's residual variance on `df` degrees of freedom, and the prior that they share. */
export interface Variances {
  variances: Values;
  df: number;
  /** It may be infinite. */
  priorDf: number;
  priorVariance: number;
}

export type ModeratedTests = Record<"logFC" | "statistic" | "pval" | "padj" | "logOdds", Float64Array>;

/** About what a tail and a quantile of t cost, in multiplications. */
const TAIL_WORK = 300;
const QUANTILE_WORK = 63 * TAIL_WORK;

export function withPrior(scope: Scope, variances: Values, df: number): Variances {
  const nGenes = variances.length;
  const prior = scope.f64(2);
  scope.briefly(() => scope.call("fitVariancePrior", { variances, nGenes, df, scratch: scope.f64(nGenes), prior }));
  const [priorDf, priorVariance] = prior.view();
  return { variances, df, priorDf, priorVariance };
}

/** Tests one contrast, from its estimates and their standard errors at unit variance. `untested` genes get NaN. */
export async function moderatedTests(
  scope: Scope,
  { variances, df: ownDf, priorDf, priorVariance }: Variances,
  { effects, unscaled }: { effects: Values; unscaled: Values },
  untested: Int32Array,
): Promise<ModeratedTests> {
  const nGenes = variances.length;
  const range = rangeOf(nGenes, TAIL_WORK);
  const df = Math.min(ownDf + priorDf, nGenes * ownDf);
  const [statistic, pval, logOdds] = Array.from({ length: 3 }, () => scope.f64(nGenes));
  const shared = { statistic, pval, unscaled, priorVariance, df };
  await scope.parallel("moderatedT", range, {
    ...shared,
    effects,
    variances,
    shrinkage: 1 - ownDf / (ownDf + priorDf),
  });

  const order = await argsort(scope, scope.put(statistic.view().map(Math.abs)));
  const length = scope.call("countLeaders", { nGenes });
  const out = scope.f64(length);
  await scope.parallel("effectVariances", rangeOf(length, QUANTILE_WORK), { ...shared, order, nGenes, out });
  const effectVariance = scope.call("sum", { x: out, length }) / length;
  const oddsDf = priorDf > 1e6 ? Infinity : df;
  await scope.parallel("logOddsOfChange", range, { statistic, unscaled, effectVariance, df: oddsDf, out: logOdds });

  for (const values of [effects, statistic, pval, logOdds].map((span) => span.view()))
    for (const gene of untested) values[gene] = Number.NaN;
  const padj = scope.put(pval.view());
  await adjustInScope(scope, padj, "BH");
  const columns = Object.entries({ logFC: effects, statistic, pval, padj, logOdds });
  return Object.fromEntries(columns.map(([name, span]) => [name, scope.take(span)])) as ModeratedTests;
}
