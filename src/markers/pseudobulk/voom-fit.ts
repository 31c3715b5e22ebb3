import { gather, indicesWhere, meanOf } from "../../data/arrays.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import { type Curve, lowess } from "../../engine/numerics/lowess.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { contrastAxes, type FactoredDesign } from "../linear/design.ts";
import type { Counts } from "./counts.ts";
import { logCpmInScope } from "./log-cpm.ts";
import { type ModeratedTests, moderatedTests, type Variances, withPrior } from "./moderate.ts";

/** Fewer genes with counts give no trend and no prior to speak of. */
export const MIN_GENES = 10;
/** A local line can fall to 0 and below. The trend is kept above this, which bounds a weight by 10⁸. */
const LEAST_SPREAD = 0.01;

/** log2 counts per million and their precisions, genes × samples, and each gene's mean. */
export interface Weighted {
  logs: Dense;
  weights: Dense;
  avgExpr: Float64Array;
}

export interface VoomFit extends Variances {
  /** One for each contrast. */
  tests: ModeratedTests[];
}

/** The square root of the residual deviation against the mean log count, over the genes that have counts. */
async function fitTrend(
  scope: Scope,
  { geneTotals }: Counts,
  logCounts: Float64Array,
  spreads: Float64Array,
): Promise<Curve> {
  const seen = indicesWhere(geneTotals.length, (gene) => geneTotals[gene] > 0);
  const trend = await lowess(scope, gather(logCounts, seen), gather(spreads, seen), { span: 0.5 });
  const heights = trend.heights.view();
  heights.set(heights.map((height) => Math.max(height, LEAST_SPREAD)));
  return trend;
}

/** `sizes` are the effective library sizes. The design must leave a residual. */
export async function voomWeights(
  scope: Scope,
  counts: Counts,
  sizes: Float64Array,
  { basis, rank }: FactoredDesign,
): Promise<Weighted> {
  const { control } = scope;
  const { nGenes, nSamples } = counts;
  const { logs, offsets } = await control.part(0, 0.2, () =>
    logCpmInScope(
      scope,
      counts,
      sizes,
      sizes.map(() => 0.5),
    ),
  );
  const range = rangeOf(nGenes, (2 * rank + 10) * nSamples);
  const shared = {
    logs: logs.values,
    basis: basis.values,
    rank,
    nSamples,
    scratch: scope.perThread(Float64Array, rank + nSamples),
  };
  const [means, spreads] = [scope.f64(nGenes), scope.f64(nGenes)];
  await control.part(0.2, 0.4, () => scope.parallel("fitUnweighted", range, { ...shared, means, spreads }));

  const avgExpr = scope.take(means);
  const offset = meanOf(offsets);
  const trend = await fitTrend(
    scope,
    counts,
    avgExpr.map((mean) => mean - offset),
    scope.take(spreads),
  );
  const weights = scope.reserve(Float64Array, nGenes * nSamples);
  const args = { ...shared, ...trend, nKnots: trend.knots.length, offsets: scope.put(offsets), weights };
  await control.part(0.4, 1, () => scope.parallel("precisionWeights", range, args));
  return { logs, weights: dense(weights, nGenes, nSamples), avgExpr };
}

/** Each contrast as `multiples` of `parts`, whose errors are computed exactly: itself, or else the single coefficients. */
function splitContrasts(contrasts: readonly Float64Array[], exact: boolean) {
  const unit = (length: number, index: number) => Float64Array.from({ length }, (_, at) => Number(at === index));
  if (exact) return { parts: contrasts, multiples: contrasts.map((_, index) => unit(contrasts.length, index)) };
  const { length } = contrasts[0];
  const used = indicesWhere(length, (column) => contrasts.some((weights) => weights[column] !== 0));
  return {
    parts: [...used].map((column) => unit(length, column)),
    multiples: contrasts.map((weights) => gather(weights, used)),
  };
}

/** Weighted least squares and a moderated test of each contrast. Unless `exact`, the design must be of full rank. */
export async function fitVoom(
  scope: Scope,
  { logs, weights }: Weighted,
  design: FactoredDesign,
  { contrasts, exact, untested }: { contrasts: readonly Float64Array[]; exact: boolean; untested: Int32Array },
): Promise<VoomFit> {
  const { rows: nGenes, columns: nSamples } = logs;
  const { rank, basis } = design;
  const { parts, multiples } = splitContrasts(contrasts, exact);
  const { values: axes, rows: nAxes } = await contrastAxes(scope, design, parts);
  const [estimates, errors, variances] = [nAxes, nAxes, 1].map((width) => scope.f64(nGenes * width));
  const scratch = scope.perThread(Float64Array, rank * (rank + 2) + 2 * nSamples + 1);
  const shared = { axes, nAxes, rank, estimates, errors, scratch };
  const args = { ...shared, logs: logs.values, weights: weights.values, basis: basis.values, nSamples, variances };
  await scope.parallel("fitWeighted", rangeOf(nGenes, rank * (rank + 6) * (nSamples + nAxes)), args);

  const fit: VoomFit = { ...withPrior(scope, variances, nSamples - rank), tests: [] };
  async function test(own: Float64Array): Promise<ModeratedTests> {
    const contrast = { effects: scope.f64(nGenes), unscaled: scope.f64(nGenes) };
    await scope.parallel("sumAxes", rangeOf(nGenes, 2 * nAxes * rank), {
      ...shared,
      ...contrast,
      multiples: scope.put(own),
    });
    return moderatedTests(scope, fit, contrast, untested);
  }
  for (const own of multiples) fit.tests.push(await aside(scope, () => scope.temporary(() => test(own))));
  return fit;
}
