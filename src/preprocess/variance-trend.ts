// scran's trend of the variance of logs against their mean (Lun, McCarthy and Marioni 2016).
import { gather, indicesWhere, sumOf } from "../data/arrays.ts";
import { MAD_SCALE } from "../data/order-statistics.ts";
import { dense, transposed } from "../engine/numerics/dense.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";
import { densityAt, kernelDensity } from "../engine/numerics/kernel-density.ts";
import { leastSquares, qr } from "../engine/numerics/qr.ts";
import { curveAt, weightedLowess, weightedMedian } from "../engine/numerics/weighted-lowess.ts";
import type { Scope } from "../engine/scope.ts";

export interface Trend {
  /** The variance expected of each gene. */
  expected: Float64Array;
  /** The robust deviation of variance / expected. */
  spread: number;
}

interface Points {
  means: Float64Array;
  variances: Float64Array;
  weights: Float64Array;
}

const LEAST_VARIANCE = 1e-8;
/** One more than the curve has parameters. */
export const MIN_TREND_GENES = 4;
const MAX_STEPS = 500;
const LEAST_STEP_SHARE = 1 / 1024;
/** The fit has converged when a step would explain less than this share of the squares. */
const CONVERGED = 1e-12;

const sumOfSquares = (values: Float64Array) => values.reduce((total, value) => total + value * value, 0);

function curveOf(scope: Scope, parameters: Float64Array, means: Float64Array): Float64Array {
  return scope.briefly(() => {
    const out = scope.f64(means.length);
    scope.call("varianceCurve", {
      parameters: scope.put(parameters),
      means: scope.put(means),
      length: out.length,
      out,
    });
    return scope.take(out);
  });
}

/** Weighted Gauss-Newton with step halving, from the best of a grid. If it stalls, the best fit so far stands. */
async function fitCurve(scope: Scope, { means, variances, weights }: Points): Promise<Float64Array> {
  const { length } = means;
  const lowest = means.subarray(0, Math.min(100, Math.ceil(length / 10)));
  const slope = lowest.reduce((total, mean, i) => total + mean * variances[i], 0) / sumOfSquares(lowest);
  const scales = weights.map(Math.sqrt);
  const args = { means: scope.put(means), scales: scope.put(scales), length, parameters: scope.f64(3) };
  scope.call("startVarianceCurve", { ...args, variances: scope.put(variances), slope });
  const errorsOf = (parameters: Float64Array) =>
    curveOf(scope, parameters, means).map((value, i) => scales[i] * (variances[i] - value));

  let best = scope.take(args.parameters);
  for (let steps = 0; steps < MAX_STEPS; steps++) {
    const errors = errorsOf(best);
    const squares = sumOfSquares(errors);
    const { step, left } = await scope.temporary(async () => {
      const out = scope.f64(3 * length);
      scope.call("varianceCurveSlopes", { ...args, parameters: scope.put(best), out });
      const factored = await qr(scope, transposed(dense(out, 3, length)));
      const fit = await leastSquares(scope, factored, dense(scope.put(errors), 1, length));
      return { step: scope.take(fit.coefficients.values), left: fit.residualSquares.view()[0] };
    });
    if (!(squares - left > CONVERGED * squares)) break;
    const moved = (share: number) => best.map((value, i) => value + share * (step[i] || 0));
    let share = 1;
    while (share >= LEAST_STEP_SHARE && !(sumOfSquares(errorsOf(moved(share))) < squares)) share /= 2;
    if (share < LEAST_STEP_SHARE) break;
    best = moved(share);
  }
  return best;
}

/**
 * A parametric curve, bent by a lowess of the log ratios and scaled to their median. Genes count in inverse proportion
 * to their density, so that the few abundant ones shape it too. `undefined` if too few reach `minMean` and vary.
 */
export function fitTrend(
  scope: Scope,
  allMeans: Float64Array,
  allVariances: Float64Array,
  { span, minMean }: { span: number; minMean: number },
): Promise<Trend | undefined> {
  const genes = indicesWhere(
    allMeans.length,
    (gene) => allVariances[gene] > LEAST_VARIANCE && allMeans[gene] >= minMean,
  );
  genes.sort((a, b) => allMeans[a] - allMeans[b] || allVariances[a] - allVariances[b]);
  const [means, variances] = [gather(allMeans, genes), gather(allVariances, genes)];
  const map = async (name: "exp" | "log", values: Float64Array) =>
    scope.take(await mapF64(scope, name, scope.put(values)));
  return scope.temporary(async () => {
    if (genes.length < MIN_TREND_GENES) return undefined;
    const sparseness = densityAt(scope, kernelDensity(scope, means, { cut: 0 }), means).map((density) => 1 / density);
    const total = sumOf(sparseness);
    const weights = sparseness.map((value) => (value * genes.length) / total);

    const parameters = await fitCurve(scope, { means, variances, weights });
    const curve = curveOf(scope, parameters, allMeans).map((value, gene) =>
      allMeans[gene] > 0 ? Math.max(value, LEAST_VARIANCE * LEAST_VARIANCE) : 0,
    );
    const logRatios = await map(
      "log",
      variances.map((variance, at) => variance / curve[genes[at]]),
    );
    const bend = await weightedLowess(scope, means, logRatios, { weights, span });
    const unscaled = (await map("exp", curveAt(scope, bend, allMeans))).map((factor, gene) => factor * curve[gene]);
    const ratios = variances.map((variance, at) => variance / unscaled[genes[at]]);
    const center = weightedMedian(ratios, weights);
    const distances = ratios.map((ratio) => Math.abs(ratio / center - 1));
    return {
      expected: unscaled.map((value) => center * value),
      spread: MAD_SCALE * weightedMedian(distances, weights),
    };
  });
}
