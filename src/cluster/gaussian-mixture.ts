import { isNumberArray } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Embedding } from "../data/embedding.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, plural } from "../data/format.ts";
import { integer, number, oneOf, optional, Rule, type Rules, resolveOptions } from "../data/options.ts";
import { compute } from "../engine/compute.ts";
import {
  COVARIANCES,
  type Covariance,
  type GaussianMixture,
  gaussianMixtureInScope,
} from "../engine/numerics/gaussian-mixture.ts";
import { kMeansInScope } from "../engine/numerics/k-means.ts";
import { checkPoints, putPoints } from "../neighbors/points.ts";
import { numberBySize } from "./cluster-labels.ts";
import { K_MEANS_ITERATIONS } from "./k-means.ts";

export interface GaussianMixtureOptions extends ControlOptions {
  /** The number of components. */
  k: number;
  /** How many leading dimensions to use. Default: all. */
  dims?: number;
  /**
   * "full" (the default) gives each component its own matrix, and needs many points for each; "shared" gives all the
   * same one; "diagonal" leaves out correlations; "spherical" has one variance a component. In mclust's names: VVV,
   * EEE, VVI and VII.
   */
  covariance?: Covariance;
  /** Each point's component at the start, from 0 to `k` - 1. Default: its k-means cluster. */
  labels?: ArrayLike<number>;
  /** Starts of that k-means. Default 10. */
  starts?: number;
  /** Added to every variance. Something like 1e-6 lets a component consist of identical points. Default 0. */
  ridge?: number;
  /** EM stops when the log-likelihood L changes by at most tolerance × (1 + |L|). Default 1e-5, as in mclust. */
  tolerance?: number;
  /** The most rounds of expectation and maximisation. Default 1,000. */
  maxIterations?: number;
  /** Default 0. */
  seed?: number;
}

const STEP = "gaussianMixture";

const rules = {
  k: integer({ min: 1 }),
  dims: optional(integer({ min: 1 })),
  covariance: oneOf(...COVARIANCES).or("full"),
  labels: optional(
    new Rule<ArrayLike<number>>("an array of numbers", (value) => Array.isArray(value) || isNumberArray(value)),
  ),
  starts: integer({ min: 1 }).or(10),
  ridge: number({ min: 0 }).or(0),
  tolerance: number({ min: 0 }).or(1e-5),
  maxIterations: integer({ min: 1 }).or(1000),
  seed: integer().or(0),
} satisfies Rules<GaussianMixtureOptions>;

function checkLabels(labels: ArrayLike<number>, count: number, k: number): void {
  if (labels.length !== count) {
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP}: labels needs one value for each of ${plural(count, "point")}, but has ${labels.length}.`,
    );
  }
  for (let point = 0; point < count; point++) {
    const label = labels[point];
    if (Number.isInteger(label) && label >= 0 && label < k) continue;
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP}: labels must be whole numbers from 0 to ${k - 1}, but point ${point} has ${describe(label)}.`,
    );
  }
}

/** Fits a mixture of `k` Gaussians by maximum likelihood, with EM. Compare `bic` to choose `k` and the covariance. */
export async function gaussianMixture(points: Embedding, options: GaussianMixtureOptions): Promise<GaussianMixture> {
  const { control, labels: given, tolerance, ...settings } = resolveOptions(STEP, options ?? {}, rules);
  const dims = checkPoints(STEP, points, settings.k, settings.dims);
  if (given) checkLabels(given, points.length, settings.k);
  const hasConverged = (history: readonly number[]) => {
    const [before, now] = history.slice(-2);
    return Math.abs(now - before) <= tolerance * (1 + Math.abs(now));
  };

  const fit = await compute(control, async (scope) => {
    const matrix = putPoints(scope, points, dims);
    const start = () => kMeansInScope(scope, matrix, { ...settings, maxIterations: K_MEANS_ITERATIONS });
    const labels = given ?? numberBySize((await control.part(0, 0.5, start)).labels);
    return control.part(0.5, 1, () => gaussianMixtureInScope(scope, matrix, { ...settings, labels, hasConverged }));
  });
  if (!fit.converged) {
    control.warn(
      `The likelihood was still rising after ${plural(fit.iterations, "iteration")}. Raise maxIterations or tolerance.`,
    );
  }
  return fit;
}
