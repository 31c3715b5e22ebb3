// The second step: every gene takes the parameters that are usual for its abundance.
import { gather, indicesWhere, membersOf, range } from "../../data/arrays.ts";
import { mad, median, quantiles } from "../../data/order-statistics.ts";
import { kernelSmooth, sheatherJonesBandwidth } from "../../engine/numerics/kernel-density.ts";
import type { Scope } from "../../engine/scope.ts";
import { type GeneModels, pickModels } from "./model.ts";

const OUTLIER_MADS = 10;
const BANDWIDTH_FACTOR = 3;

/** Genes' geometric means, and the log10 of those. */
export interface Abundance {
  geometricMeans: Float64Array;
  abundances: Float64Array;
}

export function pickAbundance({ geometricMeans, abundances }: Abundance, genes: Int32Array): Abundance {
  return { geometricMeans: gather(geometricMeans, genes), abundances: gather(abundances, genes) };
}

/** The genes of the first fits. Each has a weight of at most 1: see `chancesOfDraw`. */
export interface Fitted extends Abundance {
  weights: Float64Array;
}

function pickFitted(fitted: Fitted, genes: Int32Array): Fitted {
  return { ...pickAbundance(fitted, genes), weights: gather(fitted.weights, genes) };
}

/** The bandwidth of a typical draw: a gene at every unit of weight along the axis. */
function bandwidthOf(scope: Scope, { abundances, weights }: Fitted): number {
  let passed = 0.5;
  const drawn = range(0, weights.length)
    .sort((a, b) => abundances[a] - abundances[b])
    .filter((gene) => {
      const before = Math.floor(passed);
      passed += weights[gene];
      return Math.floor(passed) > before;
    });
  return sheatherJonesBandwidth(scope, drawn.length > 0 ? gather(abundances, drawn) : abundances);
}

function dispersionFactors(scope: Scope, means: Float64Array, thetas: Float64Array): Float64Array {
  const out = scope.f64(means.length);
  scope.call("toDispersionFactors", { means: scope.put(means), thetas: scope.put(thetas), length: out.length, out });
  return scope.take(out);
}

function farFromBin(values: Float64Array, bins: Int32Array[]): Uint8Array {
  const isFar = new Uint8Array(values.length);
  for (const members of bins) {
    const own = gather(values, members);
    const center = median(own);
    const limit = OUTLIER_MADS * (mad(own, center) + Number.EPSILON);
    for (const gene of members) isFar[gene] = Number(Math.abs(values[gene] - center) > limit);
  }
  return isFar;
}

/** The fits with a parameter far from those of like abundance, in both of two staggered binnings. */
export function findOutliers(scope: Scope, fits: GeneModels, fitted: Fitted): boolean[] {
  const { geometricMeans, abundances } = fitted;
  const [least, greatest] = quantiles(abundances, [0, 1]);
  const width = ((greatest - least) * bandwidthOf(scope, fitted)) / 2 || 1;
  const binnings = [0, 0.5].map((shift) => {
    const codes = Int32Array.from(abundances, (x) => Math.floor((x - least) / width + shift));
    return membersOf(codes, Math.floor((greatest - least) / width + shift) + 1);
  });
  const flags = [dispersionFactors(scope, geometricMeans, fits.theta), fits.intercept, fits.slope].map((values) =>
    binnings.map((bins) => farFromBin(values, bins)),
  );
  return Array.from(abundances, (_, gene) => flags.some(([first, second]) => first[gene] && second[gene]));
}

/** Smooths the fits against abundance, and reads the curves at `wanted`. They are flat beyond the fitted range. */
async function smoothFits(scope: Scope, fits: GeneModels, fitted: Fitted, wanted: Abundance): Promise<GeneModels> {
  const { geometricMeans, abundances, weights } = fitted;
  const [least, greatest] = quantiles(abundances, [0, 1]);
  const series = [dispersionFactors(scope, geometricMeans, fits.theta), fits.intercept, fits.slope];
  const weighted = series.map((values) => values.map((value, gene) => value * weights[gene]));
  const smooth = await kernelSmooth(scope, abundances, [...weighted, weights], {
    bandwidth: BANDWIDTH_FACTOR * bandwidthOf(scope, fitted),
    at: wanted.abundances.map((x) => Math.min(Math.max(x, least), greatest)),
  });
  const [factors, intercept, slope] = smooth.map((values) => values.map((value, gene) => value / smooth[3][gene]));
  const out = scope.f64(factors.length);
  const means = scope.put(wanted.geometricMeans);
  scope.call("fromDispersionFactors", { means, factors: scope.put(factors), length: out.length, out });
  return { theta: scope.take(out), intercept, slope };
}

/** `smoothFits` of those that converged, are no outliers and are `usable`. `undefined` if there is none. */
export async function regularize(
  scope: Scope,
  fits: GeneModels,
  fitted: Fitted,
  wanted: Abundance,
  usable: (fit: number) => boolean,
): Promise<GeneModels | undefined> {
  const { theta, intercept, slope } = fits;
  const converged = indicesWhere(theta.length, (fit) => theta[fit] > 0 && Number.isFinite(intercept[fit] + slope[fit]));
  if (converged.length === 0) return undefined;
  const isOutlier = findOutliers(scope, pickModels(fits, converged), pickFitted(fitted, converged));
  const kept = converged.filter((fit, at) => !isOutlier[at] && usable(fit));
  return kept.length > 0 ? smoothFits(scope, pickModels(fits, kept), pickFitted(fitted, kept), wanted) : undefined;
}
