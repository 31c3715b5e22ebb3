// Where a chain starts. It changes one label at a time, so it rarely leaves the neighbourhood of its start.
import { partitionAgreement } from "../../cluster/agreement.ts";
import { numberBySize } from "../../cluster/cluster-labels.ts";
import { K_MEANS_ITERATIONS } from "../../cluster/k-means.ts";
import { gather, range } from "../../data/arrays.ts";
import { CytosolError } from "../../data/errors.ts";
import { plural } from "../../data/format.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import { gaussianMixtureInScope } from "../../engine/numerics/gaussian-mixture.ts";
import { type KMeans, kMeansInScope } from "../../engine/numerics/k-means.ts";
import { aside } from "../../engine/numerics/steps.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";
import { placeChains } from "./chain.ts";
import type { Model } from "./model.ts";
import { judgeTrace, takePosterior } from "./summary.ts";

export const START_METHODS = ["spatial", "mixture", "kmeans"] as const;

export interface StartSettings {
  k: number;
  start: (typeof START_METHODS)[number];
  starts: number;
  variable: boolean;
  seed: number;
}

/** A pilot chain has settled into its mode long before this. */
const PILOT = { iterations: 400, burnIn: 200 };
/** Pilots that are in memory at once. */
const PILOTS_AT_ONCE = 4;
const MIXTURE_TOLERANCE = 1e-5;
/** As a share of the mean variance. It lets a mixture go on where its parts lie in a plane. */
const RIDGE = 1e-6;

/** With many spots, starts would take most of the time. */
export function defaultStarts(nSpots: number): number {
  return nSpots <= 50_000 ? 20 : 4;
}

async function averaged(scope: Scope, { neighbors, count, dims }: Model, points: Dense): Promise<Dense> {
  const out = scope.f64(count * dims);
  await aside(scope, () =>
    scope.parallel(
      "averageWithNeighbors",
      { count, chunkSize: 2 ** 13 },
      { ...neighbors, points: points.values, dims, out },
    ),
  );
  return dense(out, count, dims);
}

/** Each point goes to the nearest of k that are drawn at random. */
function scatterSeeds(scope: Scope, points: Dense, k: number, seed: number): Promise<KMeans> {
  const order = scope.i32(points.rows);
  scope.call("randomPermutation", { length: order.length, stream: stream(seed, "bayesSpace.seeds"), out: order });
  const centers = gather(scope.take(points.values), order.view().subarray(0, k), points.columns);
  return kMeansInScope(scope, points, { k, seed, centers, starts: 1, maxIterations: 1 });
}

/** A Gaussian mixture with one covariance: mclust's EEE. */
async function fitMixture(
  scope: Scope,
  points: Dense,
  k: number,
  labels: Int32Array,
  ridge: number,
): Promise<Int32Array> {
  const hasConverged = (history: readonly number[]) => {
    const [before, now] = history.slice(-2);
    return Math.abs(now - before) <= MIXTURE_TOLERANCE * (1 + Math.abs(now));
  };
  const settings = { k, labels, ridge, covariance: "shared", maxIterations: 300, hasConverged } as const;
  return (await gaussianMixtureInScope(scope, points, settings)).labels;
}

/**
 * Converged k-means finds small, distinct domains, but funnels many seeds into one partition. So spatial starts take
 * turns: k-means or scattered seeds, on spots that are averaged with their neighbours once or twice.
 */
async function proposeStarts(
  scope: Scope,
  model: Model,
  { k, start, starts, seed }: StartSettings,
): Promise<Int32Array[]> {
  const once = start === "spatial" ? await averaged(scope, model, model.centered) : model.centered;
  const twice = start === "spatial" && starts > 2 ? await averaged(scope, model, once) : once;
  return scope.control.each([...range(0, starts)], (at) =>
    scope.temporary(async () => {
      const [points, own] = [at % 4 < 2 ? once : twice, seed * starts + at];
      const { labels } = await aside(scope, () =>
        start === "spatial" && at % 2 === 1
          ? scatterSeeds(scope, points, k, own)
          : kMeansInScope(scope, points, { k, seed: own, starts: 1, maxIterations: K_MEANS_ITERATIONS }),
      );
      return start === "kmeans" ? labels : fitMixture(scope, points, k, labels, RIDGE * model.meanVariance);
    }),
  );
}

/** Runs a short chain from each start, and gives where it settled and how well that fits. */
function runPilots(
  scope: Scope,
  model: Model,
  starts: Int32Array[],
  { k, variable, seed }: StartSettings,
  first: number,
) {
  return scope.temporary(async () => {
    const plans = starts.map((start, at) => ({
      ...PILOT,
      start,
      domains: k,
      variable,
      stream: stream(seed, `bayesSpace.pilot ${first + at}`),
    }));
    const { chains, run } = placeChains(scope, model, plans);
    await run();
    return aside(scope, () =>
      scope.control.each(chains, async (chain) => ({
        labels: (await takePosterior(scope, chain, PILOT.iterations - PILOT.burnIn)).labels,
        ...judgeTrace(chain),
      })),
    );
  });
}

type Pilot = { labels: Int32Array; logLikelihood: number; logLikelihoodSd: number };

/**
 * Modes whose fits differ by less than a chain's own swings are equally good explanations. Of those, the one most like
 * all the others depends least on the seed.
 */
export async function choosePilot(scope: Scope, pilots: Pilot[]): Promise<Pilot> {
  const best = pilots.reduce((best, pilot) => (pilot.logLikelihood > best.logLikelihood ? pilot : best));
  const rivals = pilots.filter(
    (pilot) => pilot !== best && pilot.logLikelihood >= best.logLikelihood - best.logLikelihoodSd,
  );
  if (rivals.length === 0) return best;
  let chosen = { pilot: best, likeness: -Infinity };
  for (const pilot of [best, ...rivals]) {
    let likeness = 0;
    for (const other of pilots) {
      if (other !== pilot) likeness += partitionAgreement(pilot.labels, other.labels).jaccard;
      await scope.pause();
    }
    if (likeness > chosen.likeness) chosen = { pilot, likeness };
  }
  return chosen.pilot;
}

/** Labels to start from, numbered by size, and with several starts the pseudo-log-likelihood that each reached. */
export function chooseStart(
  scope: Scope,
  model: Model,
  settings: StartSettings,
): Promise<{ labels: Int32Array; pilots: Float64Array }> {
  const { control } = scope;
  const { k, starts } = settings;
  if (k > model.count)
    throw new CytosolError(
      "BAD_DATA",
      `${control.step} cannot make ${k} domains of ${plural(model.count, "spot")}. Lower k.`,
    );
  return scope.temporary(async () => {
    if (k === 1) return { labels: new Int32Array(model.count), pilots: new Float64Array() };
    const partitions = await control.part(0, 0.5, () => proposeStarts(scope, model, settings));
    if (starts === 1) return { labels: numberBySize(partitions[0]), pilots: new Float64Array() };

    const firsts = Array.from({ length: Math.ceil(starts / PILOTS_AT_ONCE) }, (_, at) => at * PILOTS_AT_ONCE);
    const pilots = await control.part(0.5, 1, () =>
      control.each(firsts, (first) =>
        runPilots(scope, model, partitions.slice(first, first + PILOTS_AT_ONCE), settings, first),
      ),
    );
    const best = await choosePilot(scope, pilots.flat());
    return {
      labels: numberBySize(best.labels),
      pilots: Float64Array.from(pilots.flat(), (pilot) => pilot.logLikelihood),
    };
  });
}
