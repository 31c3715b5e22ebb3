// scDblFinder on the cells of one capture, or of a random part of it.

import { type NumberArray, range } from "../../data/arrays.ts";
import type { Embedding } from "../../data/embedding.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { cellTotals } from "../../engine/totals.ts";
import { uniformDraws } from "./chance.ts";
import { classify, forestVotes } from "./classifier.ts";
import { groupsOf } from "./clusters.ts";
import { coexpressionScores } from "./coexpression.ts";
import { poolComponents } from "./components.ts";
import { bestExpressed, type Counts } from "./genes.ts";
import { difficulties, surveyNeighborhoods } from "./neighborhoods.ts";
import { buildPool } from "./pool.ts";
import { DRAWS_PER_RECIPE, evenRecipes, proportionalRecipes, type Recipe, randomRecipes } from "./recipes.ts";
import type { Settings } from "./settings.ts";
import type { Expectation } from "./threshold.ts";

export interface Part extends Counts {
  /** Each cell's cluster. Absent unless there are two or more. */
  labels: Int32Array | undefined;
  expectation: Expectation;
  /** Its share of the capture's cells. */
  share: number;
}

/** Each array has the real cells and then the artificial doublets. */
export interface PartScores {
  scores: Float32Array;
  /** Whether the member's label was trusted in the end. */
  used: Uint8Array;
  features: Map<string, NumberArray>;
  /** An artificial doublet's pair of clusters, and a real cell's likeliest: see `Recipe`. */
  origins: Int32Array;
}

function artificialCount({ counts: { nCells }, share }: Part, nClusters: number, settings: Settings): number {
  if (settings.artificialDoublets !== undefined) return Math.ceil(share * settings.artificialDoublets);
  if (settings.score === "classifier") return Math.max(1500, Math.ceil(0.8 * nCells));
  return Math.max(nCells, Math.min(40_000, 5 * nClusters * nClusters));
}

async function planPool(scope: Scope, part: Part, settings: Settings) {
  const { topGenes, seed } = settings;
  const isClassifier = settings.score === "classifier";
  const groups = part.labels ? groupsOf(part.labels) : [range(0, part.counts.nCells)];
  const genes = await bestExpressed(scope, part, groups, { each: topGenes, total: isClassifier ? topGenes : Infinity });
  const counts = part.counts.selectGenes(genes);
  const totals = (await aside(scope, () => cellTotals(scope, counts))).map((total) => total || 1);
  const count = artificialCount(part, groups.length, settings);
  const draws = await uniformDraws(scope, DRAWS_PER_RECIPE * count, seed, "doublet parents");
  let drawn = 0;
  const supplies = { count, totals, next: () => draws[drawn++] };
  if (!part.labels) return { counts, recipes: randomRecipes(groups[0], supplies) };
  const recipes = isClassifier
    ? proportionalRecipes(groups, part.expectation.rate, supplies)
    : evenRecipes(groups, supplies);
  return { counts, recipes };
}

/** What the pool's counts say of each member, and where it lies. The pool is freed. */
function describePool(scope: Scope, plan: { counts: Counts["counts"]; recipes: Recipe[] }, settings: Settings) {
  const { control } = scope;
  return scope.temporary(async () => {
    const pool = await control.part(0, 0.2, () => buildPool(scope, plan.counts, plan.recipes, settings.seed));
    const features = new Map<string, NumberArray>([
      ["nCounts", scope.take(pool.totals)],
      ["nGenes", scope.take(pool.sizes)],
    ]);
    if (settings.score === "classifier") {
      features.set("nAboveTwo", scope.take(pool.aboveTwo));
      features.set("cxds", await control.part(0.2, 0.5, () => coexpressionScores(scope, pool)));
    }
    return {
      features,
      points: await control.part(0.5, 1, () => poolComponents(scope, pool, settings.dims, settings.seed)),
    };
  });
}

/** All but the last, as in the original. */
function componentFeatures(points: Embedding): [string, NumberArray][] {
  return Array.from({ length: points.dims - 1 }, (_, dim) => [`pc${dim + 1}`, points.dimension(dim)]);
}

export async function scorePart(scope: Scope, part: Part, settings: Settings): Promise<PartScores> {
  const { control } = scope;
  const { score, seed } = settings;
  const nReal = part.counts.nCells;
  const byRank = score === "classifier";
  const plan = await planPool(scope, part, settings);
  const { features, points } = await control.part(0, 0.35, () => describePool(scope, plan, settings));

  const origins = new Int32Array(points.length).fill(-1);
  origins.set(
    plan.recipes.map(({ origin }) => origin),
    nReal,
  );
  const k = Math.min(points.length - 1, settings.k ?? (byRank ? Math.max(25, Math.ceil(Math.sqrt(nReal / 2))) : 20));
  const around = await control.part(0.35, 0.55, () =>
    surveyNeighborhoods(scope, points, { nReal, k, byRank, origins, seed }),
  );
  const { ratio, weighted } = around;
  features.set("weighted", weighted).set("ratio", ratio);
  const found = {
    features,
    origins: around.origins.map((origin, member) => (member < nReal ? origin : origins[member])),
  };

  if (score !== "classifier") {
    features.set("nearestDistance", around.nearestDistance);
    const vote = () => control.part(0.55, 1, () => forestVotes(scope, [...features.values()], nReal, seed));
    const scores = score === "hybrid" ? await vote() : { ratio, weighted }[score];
    return { ...found, scores, used: new Uint8Array(points.length).fill(1) };
  }
  if (part.labels) features.set("difficulty", difficulties(around, origins));
  for (const [name, values] of [...around.smallerRatios, ...componentFeatures(points)]) features.set(name, values);
  const cxds = features.get("cxds") as Float32Array;
  const mostRatio = ratio.reduce((most, own) => Math.max(most, own)) || 1;
  const start = ratio.map((own, member) => (cxds[member] + own / mostRatio) / 2);
  const problem = { columns: [...features.values()], nReal, start };
  return { ...found, ...(await control.part(0.55, 1, () => classify(scope, problem, part.expectation, settings))) };
}
