// Which cells go into each artificial doublet.
import { gather, indicesWhere } from "../../data/arrays.ts";
import { median, quantiles } from "../../data/order-statistics.ts";
import { itemAt } from "./chance.ts";

/** What becomes of the weighted sum. Repeated in assembly/doublets/pool.ts. */
export const Finish = { exact: 0, rounded: 1, resampled: 2 } as const;

export interface Recipe {
  parents: number[];
  weights: number[];
  finish: number;
  /** The two clusters a < b, as a × clusters + b. -1 for a triplet, or without clusters. */
  origin: number;
}

export interface Supplies {
  /** How many doublets to make. It is met roughly. */
  count: number;
  /** Each cell's total count. */
  totals: Float64Array;
  /** The next uniform draw. */
  next(): number;
}

/** The most draws that a recipe takes: its clusters, up to three meta-cells, and what becomes of it. */
export const DRAWS_PER_RECIPE = 8;
const CELLS_PER_META_CELL = 30;
const TRIPLET_SHARE = 0.01;

function pair(first: number, second: number, origin: number): Recipe {
  return { parents: [first, second], weights: [1, 1], finish: Finish.exact, origin };
}

/** A quarter of doublets are no deeper than a single cell, so that depth alone does not give them away. */
function sometimesHalved(recipe: Recipe, { next }: Supplies): Recipe {
  if (next() >= 0.25) return recipe;
  return { ...recipe, weights: recipe.weights.map((weight) => weight / 2), finish: Finish.resampled };
}

/** The cells between the 5% and 95% quantiles of depth, or all if they are few. */
function ofUsualDepth(cells: Int32Array, totals: Float64Array): Int32Array {
  const own = gather(totals, cells);
  const [low, high] = cells.length < 10 ? [0, Infinity] : quantiles(own, [0.05, 0.95]);
  return gather(
    cells,
    indicesWhere(cells.length, (at) => own[at] >= low && own[at] <= high),
  );
}

/** The sum of each cluster's meta-cell: the mean of up to 30 cells from a random place on. */
function metaCells(clusters: readonly Int32Array[], origin: number, finish: number, { next }: Supplies): Recipe {
  const groups = clusters.map((cells) => {
    const first = Math.floor(next() * cells.length);
    const length = Math.min(CELLS_PER_META_CELL, cells.length);
    return Array.from({ length }, (_, at) => cells[(first + at) % cells.length]);
  });
  return {
    parents: groups.flat(),
    weights: groups.flatMap((cells) => cells.map(() => 1 / cells.length)),
    finish,
    origin,
  };
}

function triplets(clusters: readonly Int32Array[], finish: number, supplies: Supplies): Recipe[] {
  const { length } = clusters;
  const count = Math.min((length * (length - 1) * (length - 2)) / 6, Math.ceil(TRIPLET_SHARE * supplies.count));
  return Array.from({ length: count }, () => {
    const left = [...clusters];
    const three = [0, 1, 2].flatMap(() => left.splice(Math.floor(supplies.next() * left.length), 1));
    return metaCells(three, -1, finish, supplies);
  });
}

/** About `count` pairs of clusters, each as often as its weight says, with the remainders carried on. */
function clusterPairs(nClusters: number, count: number, weigh: (a: number, b: number) => number) {
  const pairs: { a: number; b: number; origin: number }[] = [];
  for (let a = 0; a < nClusters; a++)
    for (let b = a + 1; b < nClusters; b++) pairs.push({ a, b, origin: a * nClusters + b });
  const total = pairs.reduce((sum, { a, b }) => sum + weigh(a, b), 0);
  let owed = 0.5;
  return pairs.flatMap((own) => {
    owed += (count * weigh(own.a, own.b)) / total;
    const length = Math.floor(owed);
    owed -= length;
    return Array.from({ length }, () => own);
  });
}

/** Pairs of any two cells of usual depth. */
export function randomRecipes(cells: Int32Array, supplies: Supplies): Recipe[] {
  const usual = ofUsualDepth(cells, supplies.totals);
  return Array.from({ length: supplies.count }, () => {
    const first = Math.floor(supplies.next() * usual.length);
    const second = (first + 1 + Math.floor(supplies.next() * (usual.length - 1))) % usual.length;
    return sometimesHalved(pair(usual[first], usual[second], -1), supplies);
  });
}

/** The classifier's: pairs of clusters in proportion to 5 + the number of their doublets that `rate` leads to expect. */
export function proportionalRecipes(clusters: readonly Int32Array[], rate: number, supplies: Supplies): Recipe[] {
  const { count, totals, next } = supplies;
  const usual = clusters.map((cells) => ofUsualDepth(cells, totals));
  const medians = clusters.map((cells) => median(gather(totals, cells)));
  const weigh = (a: number, b: number) => 5 + (2 * rate * clusters[a].length * clusters[b].length) / totals.length;
  const pairs = clusterPairs(clusters.length, 0.9 * count, weigh).map(({ a, b, origin }) => {
    const recipe = pair(itemAt(usual[a], next()), itemAt(usual[b], next()), origin);
    if (next() >= 0.25) return sometimesHalved(recipe, supplies);
    // The first cell's share of the counts moves halfway to that which the clusters' median depths would give it.
    const [first, second] = recipe.parents.map((cell) => totals[cell]);
    const share = (first / (first + second) + medians[a] / (medians[a] + medians[b])) / 2;
    const weights = [(share * (first + second)) / first, ((1 - share) * (first + second)) / second];
    return sometimesHalved({ ...recipe, weights, finish: Finish.rounded }, supplies);
  });
  const meta = clusterPairs(clusters.length, 0.1 * count, weigh).map(({ a, b, origin }) =>
    metaCells([usual[a], usual[b]], origin, Finish.resampled, supplies),
  );
  return [...pairs, ...meta, ...triplets(usual, Finish.resampled, supplies)];
}

/** Version 1.2's: equally many for every pair of clusters, a fifth of them from meta-cells if there are three or more. */
export function evenRecipes(clusters: readonly Int32Array[], supplies: Supplies): Recipe[] {
  const { count, totals, next } = supplies;
  const { length } = clusters;
  const nMeta = length < 3 ? 0 : Math.min(0.2 * count, (length * (length - 1)) / 2);
  const pairs = clusterPairs(length, length < 3 ? count : 0.8 * count, () => 1).map(({ a, b, origin }) =>
    pair(itemAt(clusters[a], next()), itemAt(clusters[b], next()), origin),
  );
  const distinct = new Map(pairs.map((recipe) => [recipe.parents[0] * totals.length + recipe.parents[1], recipe]));
  const meta = clusterPairs(length, nMeta, () => 1).map(({ a, b, origin }) =>
    metaCells([clusters[a], clusters[b]], origin, Finish.exact, supplies),
  );
  return [...distinct.values(), ...meta, ...triplets(clusters, Finish.exact, supplies)];
}
