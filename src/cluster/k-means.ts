import { gather, range } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import { Embedding } from "../data/embedding.ts";
import { CytosolError } from "../data/errors.ts";
import { plural } from "../data/format.ts";
import { instanceOf, integer, optional, type Rules, resolveOptions } from "../data/options.ts";
import { compute } from "../engine/compute.ts";
import { type KMeans, kMeansInScope } from "../engine/numerics/k-means.ts";
import { checkCoordinates, checkPoints, putPoints } from "../neighbors/points.ts";
import { numberBySize } from "./cluster-labels.ts";

export interface KMeansOptions extends ControlOptions {
  /** The number of clusters. */
  k: number;
  /** How many leading dimensions to use. Default: all. */
  dims?: number;
  /** The best of this many k-means++ starts is kept. Default 10. */
  starts?: number;
  /** `k` points to start from, once, in place of k-means++. The clusters keep their order. */
  centers?: Embedding;
  /** For each start. Default 300. */
  maxIterations?: number;
  /** Default 0. */
  seed?: number;
}

export const K_MEANS_ITERATIONS = 300;

const rules = {
  k: integer({ min: 1 }),
  dims: optional(integer({ min: 1 })),
  starts: integer({ min: 1 }).or(10),
  centers: optional(instanceOf(Embedding)),
  maxIterations: integer({ min: 1 }).or(K_MEANS_ITERATIONS),
  seed: integer().or(0),
} satisfies Rules<KMeansOptions>;

function largestFirst(fit: KMeans): KMeans {
  const { sizes } = fit;
  const order = range(0, sizes.length).sort((a, b) => sizes[b] - sizes[a] || a - b);
  return {
    ...fit,
    labels: numberBySize(fit.labels),
    centers: gather(fit.centers, order, fit.dims),
    sizes: gather(sizes, order),
    withinSquares: gather(fit.withinSquares, order),
  };
}

/**
 * Splits points into `k` clusters with the least squared distance from their means, by Lloyd's algorithm. Clusters are
 * numbered from the largest down. One that empties on the way takes the point that is farthest from its centre.
 */
export async function kMeans(points: Embedding, options: KMeansOptions): Promise<KMeans> {
  const { control, centers, ...settings } = resolveOptions("kMeans", options ?? {}, rules);
  const dims = checkPoints("kMeans", points, settings.k, settings.dims);
  if (centers && (centers.length !== settings.k || centers.dims !== dims)) {
    throw new CytosolError(
      "BAD_OPTION",
      `kMeans: centers must be ${plural(settings.k, "point")} in ${plural(dims, "dimension")}, but is an ${centers}.`,
    );
  }
  if (centers) checkCoordinates("kMeans", centers, dims, "centre");

  const fit = await compute(control, (scope) =>
    kMeansInScope(scope, putPoints(scope, points, dims), { ...settings, centers: centers?.values }),
  );
  if (!fit.converged) {
    control.warn(
      `Points were still changing cluster after ${plural(fit.iterations, "iteration")}. Raise maxIterations.`,
    );
  }
  return centers ? fit : largestFirst(fit);
}
