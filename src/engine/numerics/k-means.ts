import { CytosolError } from "../../data/errors.ts";
import { none, type Stream } from "../arguments.ts";
import { stream } from "../random.ts";
import type { Scope } from "../scope.ts";
import type { Dense } from "./dense.ts";
import { inSteps, rangeOf, summedAnew, summingRange } from "./steps.ts";

/** Repeated in assembly/cluster/k-means.ts. */
const PANEL = 8;

export interface KMeans {
  /** Each point's cluster, from 0. No cluster is empty. */
  labels: Int32Array;
  dims: number;
  /** The first cluster's mean, then the second's, and so on. */
  centers: Float64Array;
  sizes: Int32Array;
  /** Each cluster's sum of squared distances from its mean. */
  withinSquares: Float64Array;
  totalWithinSquares: number;
  iterations: number;
  converged: boolean;
}

export interface KMeansSettings {
  k: number;
  seed: number;
  starts: number;
  maxIterations: number;
  /** Where the one start begins, in place of k-means++. */
  centers?: ArrayLike<number>;
}

/** One run's arrays, named as the kernels name them. */
function allocate(scope: Scope, { values: points, rows: count, columns: dims }: Dense, k: number) {
  const places = Math.ceil(k / PANEL) * PANEL;
  return {
    points,
    count,
    dims,
    k,
    centers: scope.f64(k * dims),
    panels: scope.f64(places * dims),
    sums: scope.f64(k * dims),
    sizes: scope.f64(k),
    labels: scope.i32(count),
    distances: scope.f64(count),
    bounds: scope.f64(count),
    scratch: scope.perThread(Float64Array, places),
  };
}
type Run = ReturnType<typeof allocate>;

function tooFewDistinct(scope: Scope, k: number): CytosolError {
  const message = `${scope.control.step} cannot make ${k} clusters: fewer than ${k} of the points are distinct. Lower k.`;
  return new CytosolError("BAD_DATA", message);
}

/** k-means++ finds this out by itself. From given centres, rounding in the means would hide it. */
function hasDistinct({ values, rows, columns }: Dense, wanted: number): boolean {
  const seen = new Set<string>();
  const view = values.view();
  for (let row = 0; row < rows && seen.size < wanted; row++)
    seen.add(view.subarray(row * columns, (row + 1) * columns).join());
  return seen.size === wanted;
}

/** Greedy k-means++ (Arthur and Vassilvitskii 2007): each centre is the best of about 2 + ln k draws. */
async function chooseCenters(scope: Scope, run: Run, key: Stream): Promise<void> {
  const { count, dims, k, distances, panels } = run;
  const [candidates, remaining] = [scope.f64(PANEL * dims), scope.f64(PANEL)];
  distances.view().fill(Infinity);
  await inSteps(scope, k, 1, async (item) => {
    const trials = item === 0 ? 1 : Math.min(PANEL, 2 + Math.floor(0.7 * (31 - Math.clz32(k))));
    const weights = item === 0 ? none : distances;
    const draws = { weights, running: run.bounds, stream: key, item, trials, out: candidates };
    if (!scope.call("drawCandidates", { ...run, ...draws })) throw tooFewDistinct(scope, k);
    scope.call("packCenters", { centers: candidates, k: trials, dims, panels });
    const range = rangeOf(count, PANEL * (dims + 4));
    await scope.parallel("tryCandidates", range, { ...run, panel: panels, remaining: summedAnew(scope, remaining) });
    const best = remaining.view().indexOf(Math.min(...remaining.view().subarray(0, trials)));
    const center = candidates.slice(best * dims, (best + 1) * dims);
    run.centers.view().set(center.view(), item * dims);
    await scope.parallel("approachCenter", range, { ...run, center });
  });
}

/** Moves the centres to the means, refilling empty clusters first. Returns the longest move. */
async function updateCenters(scope: Scope, run: Run): Promise<number> {
  const { count, dims, k, sums, sizes } = run;
  const sum = () =>
    scope.parallel("sumClusters", summingRange(count, 2 * dims + 8, sums.length), {
      ...run,
      sums: summedAnew(scope, sums),
      sizes: summedAnew(scope, sizes),
    });
  await sum();
  if (sizes.view().includes(0)) {
    for (let cluster = 0; cluster < k; cluster++) {
      if (sizes.view()[cluster] === 0 && !scope.call("refillCluster", { ...run, cluster }))
        throw tooFewDistinct(scope, k);
      await scope.pause();
    }
    await sum();
  }
  return scope.call("moveCenters", run);
}

/** Lloyd's iteration from `run.centers`, until no label changes. */
async function descend(scope: Scope, run: Run, maxIterations: number): Promise<KMeans> {
  const { count, dims, k } = run;
  const [changes, withinSquares] = [scope.f64(1), scope.f64(k)];
  run.labels.view().fill(-1);
  run.bounds.view().fill(0);
  let [iterations, shift, converged] = [0, 0, false];
  await inSteps(scope, maxIterations, 1, async () => {
    iterations++;
    scope.call("packCenters", run);
    const range = rangeOf(count, (Math.max(k, PANEL) * (dims + 2)) / 4);
    await scope.parallel("assignToCenters", range, { ...run, shift, changes: summedAnew(scope, changes) });
    converged = changes.view()[0] === 0;
    if (!converged) shift = await updateCenters(scope, run);
    return converged;
  });
  const range = summingRange(count, dims + 4, k);
  await scope.parallel("sumWithinSquares", range, { ...run, withinSquares: scope.summed(withinSquares) });
  return {
    labels: scope.take(run.labels),
    dims,
    centers: scope.take(run.centers),
    sizes: Int32Array.from(run.sizes.view()),
    withinSquares: scope.take(withinSquares),
    totalWithinSquares: scope.call("sum", { x: withinSquares, length: k }),
    iterations,
    converged,
  };
}

/** The best of several starts, on finite points that are the rows of a matrix stored by rows. */
export async function kMeansInScope(scope: Scope, points: Dense, settings: KMeansSettings): Promise<KMeans> {
  const { k, seed, centers, maxIterations } = settings;
  const { control } = scope;
  if (centers && !hasDistinct(points, k)) throw tooFewDistinct(scope, k);
  let best: KMeans | undefined;
  await inSteps(scope, centers ? 1 : settings.starts, 1, (start) =>
    scope.temporary(async () => {
      const run = allocate(scope, points, k);
      if (centers) run.centers.view().set(centers);
      else await control.part(0, 0.3, () => chooseCenters(scope, run, stream(seed, `kMeans ${start}`)));
      const fit = await control.part(0.3, 1, () => descend(scope, run, maxIterations));
      if (!best || fit.totalWithinSquares < best.totalWithinSquares) best = fit;
    }),
  );
  return best as KMeans;
}
