import { CytosolError } from "../../data/errors.ts";
import { formatCount, plural } from "../../data/format.ts";
import { none } from "../arguments.ts";
import type { Scope } from "../scope.ts";
import type { Dense } from "./dense.ts";
import { mapF64 } from "./elementwise.ts";
import { aside, inSteps, rangeOf, summedAnew, summingRange } from "./steps.ts";

/** In the order of `Covariance` in assembly/cluster/gaussian-mixture.ts. */
export const COVARIANCES = ["full", "shared", "diagonal", "spherical"] as const;
/** The shape of a mixture's components. "shared" is one full covariance for all. */
export type Covariance = (typeof COVARIANCES)[number];

/** Repeated in assembly/cluster/gaussian-mixture.ts. */
const TILE = 64;

export interface GaussianMixture {
  /** Each point's most probable component, from 0. */
  labels: Int32Array;
  /** The first point's probability of each component, then the second's, and so on. */
  posteriors: Float64Array;
  dims: number;
  covariance: Covariance;
  /** The components' shares, which sum to 1. */
  weights: Float64Array;
  /** The first component's mean, then the second's, and so on. */
  means: Float64Array;
  /** A whole dims × dims matrix for each component, whatever the kind. They are maximum-likelihood estimates. */
  covariances: Float64Array;
  logLikelihood: number;
  /** The number of free parameters. */
  parameters: number;
  /** 2 × logLikelihood - parameters × ln(points), as in mclust: larger is better. */
  bic: number;
  iterations: number;
  converged: boolean;
}

export interface MixtureSettings {
  k: number;
  covariance: Covariance;
  /** Each point's component at the start. */
  labels: ArrayLike<number>;
  ridge: number;
  maxIterations: number;
  /** Is given the log-likelihoods so far, at least two, after each step. */
  hasConverged(logLikelihoods: readonly number[]): boolean;
}

/** The fit's arrays, named as the kernels name them. */
function allocate(scope: Scope, { values: points, rows: count, columns: dims }: Dense, settings: MixtureSettings) {
  const { k, covariance, ridge } = settings;
  const secondMoments = covariance === "full" || covariance === "shared" ? dims * dims : dims;
  const moments = scope.f64(k * (1 + dims + secondMoments));
  const work = (covariance === "full" ? k : 1) * secondMoments + k * (4 * dims + 20);
  return {
    points,
    count,
    dims,
    k,
    ridge,
    covariance: COVARIANCES.indexOf(covariance),
    range: summingRange(count, work, moments.length),
    moments,
    center: scope.f64(dims),
    variances: scope.f64(dims),
    weights: scope.f64(k),
    means: scope.f64(k * dims),
    whitenedMeans: scope.f64(k * dims),
    covariances: scope.f64(k * dims * dims),
    factors: scope.f64(k * dims * dims),
    logConstants: scope.f64(k),
    singularAt: scope.i32(k),
    logLikelihood: scope.f64(1),
    scratch: scope.perThread(Float64Array, (2 * dims + k + 1) * TILE),
  };
}
type Fit = ReturnType<typeof allocate>;

/** Sums are taken about the first point, so that a constant dimension comes out as exactly that. */
async function describePoints(scope: Scope, { points, count, dims, center, variances }: Fit): Promise<void> {
  const totals = { sums: scope.summed(center), squares: scope.summed(variances) };
  await scope.parallel("sumAbout", rangeOf(count, 2 * dims), { points, dims, origin: points, ...totals });
  for (let dim = 0; dim < dims; dim++) {
    const offset = center.view()[dim] / count;
    variances.view()[dim] = variances.view()[dim] / count - offset * offset;
    center.view()[dim] = points.view()[dim] + offset;
  }
}

function singularError(step: string, fit: Fit, component: number): CytosolError {
  const dim = fit.singularAt.view()[component];
  const covariance = COVARIANCES[fit.covariance];
  const size = Math.round(fit.weights.view()[component] * fit.count);
  const subject =
    covariance === "shared"
      ? "the shared covariance"
      : `the covariance of component ${component} (about ${plural(size, "point")})`;
  const correlated = dim > 0 && (covariance === "full" || covariance === "shared");
  const cause =
    covariance === "spherical"
      ? "its points coincide"
      : `dimension ${dim} is constant there${correlated ? ", or follows from the ones before it" : ""}`;
  return new CytosolError(
    "BAD_DATA",
    `${step}: ${subject} is singular: ${cause}. Use fewer components or dimensions, a simpler covariance, or a larger ridge.`,
  );
}

async function maximize(scope: Scope, fit: Fit): Promise<void> {
  const { step } = scope.control;
  const range = rangeOf(fit.k, fit.dims * fit.dims * (fit.dims + fit.k));
  await scope.parallel("maximizeMixture", range, fit);
  const empty = fit.weights.view().indexOf(0);
  if (empty >= 0) {
    const message = `${step}: component ${empty} has none of the ${formatCount(fit.count)} points. Lower k, or start from other labels.`;
    throw new CytosolError("BAD_DATA", message);
  }
  await scope.parallel("factorMixture", range, fit);
  const singular = fit.singularAt.view().findIndex((dim) => dim >= 0);
  if (singular >= 0) throw singularError(step, fit, singular);
}

async function startFrom(scope: Scope, fit: Fit, start: ArrayLike<number>): Promise<void> {
  const labels = scope.putAs(Int32Array, start);
  const sum = () =>
    scope.parallel("momentsOfLabels", fit.range, { ...fit, labels, moments: summedAnew(scope, fit.moments) });
  await describePoints(scope, fit);
  // The first round finds the means, about which the second takes its moments.
  await sum();
  await scope.parallel("maximizeMixture", { count: fit.k, chunkSize: 1 }, fit);
  await sum();
}

function countParameters({ k, dims }: Fit, covariance: Covariance): number {
  const triangle = (dims * (dims + 1)) / 2;
  return k - 1 + k * dims + { full: k * triangle, shared: triangle, diagonal: k * dims, spherical: k }[covariance];
}

/** EM from given labels, on finite points that are the rows of a matrix stored by rows. */
export function gaussianMixtureInScope(
  scope: Scope,
  points: Dense,
  settings: MixtureSettings,
): Promise<GaussianMixture> {
  return scope.temporary(async () => {
    const fit = allocate(scope, points, settings);
    const { count, dims, k, range } = fit;
    await aside(scope, () => startFrom(scope, fit, settings.labels));

    const history: number[] = [];
    let converged = false;
    await inSteps(scope, settings.maxIterations, 1, async () => {
      await maximize(scope, fit);
      const sums = { moments: summedAnew(scope, fit.moments), logLikelihood: summedAnew(scope, fit.logLikelihood) };
      await scope.parallel("expectMixture", range, { ...fit, ...sums, posteriors: none, labels: none });
      history.push(fit.logLikelihood.view()[0]);
      converged = history.length > 1 && settings.hasConverged(history);
      return converged;
    });

    const out = { posteriors: scope.f64(count * k), labels: scope.i32(count) };
    const total = summedAnew(scope, fit.logLikelihood);
    await scope.parallel("expectMixture", range, { ...fit, ...out, moments: none, logLikelihood: total });
    const [logLikelihood] = fit.logLikelihood.view();
    const [logCount] = (await mapF64(scope, "log", scope.putAs(Float64Array, [count]))).view();
    const parameters = countParameters(fit, settings.covariance);
    const center = fit.center.view();
    return {
      labels: scope.take(out.labels),
      posteriors: scope.take(out.posteriors),
      dims,
      covariance: settings.covariance,
      weights: scope.take(fit.weights),
      means: scope.take(fit.means).map((mean, at) => mean + center[at % dims]),
      covariances: scope.take(fit.covariances),
      logLikelihood,
      parameters,
      bic: 2 * logLikelihood - parameters * logCount,
      iterations: history.length,
      converged,
    };
  });
}
