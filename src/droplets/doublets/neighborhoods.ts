// What each member of a pool has around it.
import { range } from "../../data/arrays.ts";
import type { Embedding } from "../../data/embedding.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { MAX_EXACT_POINTS, nearestNeighbors, type Search } from "../../neighbors/nearest.ts";

const RATIO_SIZES = [3, 10, 15, 20, 25, 50];
/** What version 1.2 adds to every distance if any is zero. */
const ZERO_OFFSET = 0.01;

export interface Neighborhoods {
  /** The share of artificial doublets among the k nearest, plain and weighted by closeness. */
  ratio: Float32Array;
  weighted: Float32Array;
  /** The plain share among fewer. */
  smallerRatios: [name: string, Float32Array][];
  nearestDistance: Float32Array;
  /** The commonest origin of the artificial neighbours, or -1. */
  origins: Int32Array;
}

/** The search for `k` others. */
export function searchFor({ dims, length }: Embedding, k: number, seed: number): Search {
  return { k: k + 1, dims, metric: "euclidean", exact: length <= MAX_EXACT_POINTS, seed };
}

interface Survey {
  nReal: number;
  k: number;
  /** Whether weights also fall with rank, as the classifier's do. */
  byRank: boolean;
  /** Each member's, and -1 for a real cell. */
  origins: Int32Array;
  seed: number;
}

export function surveyNeighborhoods(scope: Scope, points: Embedding, survey: Survey): Promise<Neighborhoods> {
  const { nReal, k, byRank } = survey;
  const members = rangeOf(points.length, 4 * k);
  return scope.temporary(async () => {
    const found = { ...(await nearestNeighbors(scope, points, searchFor(points, k, survey.seed))), k, nReal };
    const shares = scope.f32(points.length);
    const ratioAmong = async (nearest: number) => {
      await aside(scope, () => scope.parallel("artificialShares", members, { ...found, nearest, shares }));
      return scope.take(shares);
    };
    const smallerRatios: Neighborhoods["smallerRatios"] = [];
    for (const size of RATIO_SIZES)
      if (byRank && size < k) smallerRatios.push([`ratio${size}`, await ratioAmong(size)]);
    const ratio = await ratioAmong(k);

    const distances = found.distances.view();
    const nearestDistance = ratio.map((_, member) => distances[member * (k + 1) + 1]);
    const leastPositive = nearestDistance.reduce((least, own) => (own > 0 && own < least ? own : least), 1);
    const weighting = {
      rankWeights: scope.put(Float32Array.from(range(1, k + 1), (rank) => (byRank ? Math.sqrt(k - rank) : 1))),
      least: byRank ? leastPositive : 0,
      offset: !byRank && nearestDistance.includes(0) ? ZERO_OFFSET : 0,
    };
    await aside(scope, () => scope.parallel("weightedArtificialShares", members, { ...found, ...weighting, shares }));

    const likeliest = scope.i32(points.length);
    const votes = scope.perThread(Int32Array, 1 + survey.origins.reduce((most, origin) => Math.max(most, origin), 0));
    const voting = { ...found, origins: scope.put(survey.origins), votes, likeliest };
    await aside(scope, () => scope.parallel("likeliestOrigins", members, voting));
    return { ratio, weighted: scope.take(shares), smallerRatios, nearestDistance, origins: scope.take(likeliest) };
  });
}

/** For each member, how hard doublets of its likeliest origin are to tell: 1 - their mean weighted share. */
export function difficulties({ weighted, origins: likeliest }: Neighborhoods, origins: Int32Array): Float32Array {
  const tallies = new Map<number, { sum: number; count: number }>();
  for (const [member, origin] of origins.entries()) {
    // A member without artificial neighbours gets the mean over all origins.
    for (const key of origin < 0 ? [] : [origin, -1]) {
      const { sum, count } = tallies.get(key) ?? { sum: 0, count: 0 };
      tallies.set(key, { sum: sum + weighted[member], count: count + 1 });
    }
  }
  return Float32Array.from(likeliest, (origin) => {
    const tally = tallies.get(origin);
    return tally ? 1 - tally.sum / tally.count : 1;
  });
}
