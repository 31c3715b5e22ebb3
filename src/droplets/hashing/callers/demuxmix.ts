// demuxmix (Klein 2023): two negative binomials for each tag, whose means may grow with a cell's detected genes.
import { gather, sumOf } from "../../../data/arrays.ts";
import { integer, number, oneOf, optional, type Resolved, type Rules } from "../../../data/options.ts";
import { quantiles } from "../../../data/order-statistics.ts";
import { aside } from "../../../engine/numerics/steps.ts";
import type { Scope } from "../../../engine/scope.ts";
import { type Caller, failure, inTurn, keepTags, type Run, requireTags, type Tag } from "../caller.ts";
import { FIT_LENGTH, putCounts } from "../count-fits.ts";
import { isConstant, logOf, twoMeans } from "../counts.ts";
import { callByPosteriors } from "../posteriors.ts";

/** In the order in which ties are settled. */
const MODELS = ["naive", "regpos", "reg"] as const;
type Model = (typeof MODELS)[number];

export interface DemuxmixOptions {
  /**
   * Which means depend on the detected genes: none ("naive"), the positive one ("regpos") or both ("reg"). The default
   * "auto" takes the most decisive of the three for each tag, or "naive" where there is no RNA.
   */
  model?: "auto" | Model;
  /** A positive cell is overruled if the negative component reaches its count with more than this probability. Default 0.9. */
  alpha?: number;
  /** Likewise a negative one, if the positive component stays at or below its count. Default 0.9. */
  beta?: number;
  /** EM stops at this relative change of the log-likelihood. Default 1e-5. */
  tolerance?: number;
  /** The most rounds of the fit. Default 100. */
  maxIterations?: number;
  /** A cell whose likeliest set of tags is less probable is negative. Default: 0.9 to the power of the number of tags. */
  minConfidence?: number;
}

const rules = {
  model: oneOf("auto", ...MODELS).or("auto"),
  alpha: number({ min: 0, max: 1 }).or(0.9),
  beta: number({ min: 0, max: 1 }).or(0.9),
  tolerance: number({ above: 0 }).or(1e-5),
  maxIterations: integer({ min: 2 }).or(100),
  minConfidence: optional(number({ min: 0, max: 1 })),
} satisfies Rules<DemuxmixOptions>;

type Settings = Resolved<typeof rules>;

const LOG_OFFSET = 10;
const CONFIDENCE_PER_TAG = 0.9;

/** Tukey's fence. */
function upperFence(values: Float64Array): number {
  const [lower, upper] = quantiles(values, [0.25, 0.75]);
  return upper + 1.5 * (upper - lower);
}

interface Start {
  counts: Float64Array;
  isUpper: Int32Array;
  /** Whether a cell takes part in the fit. */
  isUsed(cell: number): boolean;
  logGenes?: Float64Array;
}

/** It frees nothing, so that several fits can be under way at once. */
async function fitMixture(
  scope: Scope,
  model: Model,
  { counts, isUpper, isUsed, logGenes }: Start,
  settings: Settings,
) {
  const { items, itemOf, weigh, padded } = putCounts(scope, counts, logGenes);
  const [weights, posteriors, fits] = [weigh(isUsed), padded(), scope.f64(2 * FIT_LENGTH)];
  const components = [0, 1].map((group) => ({
    ...items,
    fit: fits.slice(group * FIT_LENGTH),
    weights: weigh((cell) => isUsed(cell) && isUpper[cell] === group),
    hasSlope: model === "reg" || group === 1,
  }));
  const [negative, positive] = components.map((component) => component.weights);
  const positiveShare = () => sumOf(positive.view()) / sumOf(weights.view());
  const split = () =>
    scope.call("splitCountMixture", {
      ...items,
      fits,
      share: positiveShare(),
      weights,
      negative,
      positive,
      posteriors,
    });

  for (const component of components) scope.call("fitCountMoments", { ...component, lost: 1 });
  for (let step = 1, previous = 1; step < settings.maxIterations; step++) {
    const logLikelihood = split();
    if (model === "naive") for (const component of components) scope.call("fitCountMoments", { ...component, lost: 0 });
    else await Promise.all(components.map((component) => scope.submit("fitCountRegression", component)));
    if (!(Math.abs(logLikelihood - previous) > settings.tolerance * Math.abs(logLikelihood))) break;
    previous = logLikelihood;
    await scope.pause();
  }
  split();
  await scope.submit("correctMixtureTails", { ...items, ...settings, fits, posteriors });
  return gather(scope.take(posteriors), itemOf);
}

/** Each cell's probability of carrying the tag under the most decisive model, unless none can be fitted. */
async function presence({ scope, seed, rna }: Run, { counts }: Tag, models: readonly Model[], settings: Settings) {
  const isUpper = await twoMeans(scope, await logOf(scope, counts, LOG_OFFSET), seed);
  const maxCount = upperFence(counts.filter((_, cell) => isUpper[cell]));
  const naive: Start = { counts, isUpper, isUsed: (cell) => counts[cell] <= maxCount };
  let strictest = naive;
  if (rna && models.some((model) => model !== "naive")) {
    const maxGenes = upperFence(rna.genes);
    const logGenes = await logOf(
      scope,
      rna.genes.map((genes) => Math.max(1, genes)),
    );
    strictest = { ...naive, logGenes, isUsed: (cell) => naive.isUsed(cell) && rna.genes[cell] <= maxGenes };
  }

  const fits = await aside(scope, () =>
    Promise.all(models.map((model) => fitMixture(scope, model, model === "naive" ? naive : strictest, settings))),
  );
  const doubtOf = (posteriors: Float64Array) =>
    sumOf(posteriors.map((p, cell) => (strictest.isUsed(cell) ? Math.min(p, 1 - p) : 0)));
  const scored = fits.map((posteriors) => ({ posteriors, doubt: doubtOf(posteriors) }));
  return scored.filter(({ doubt }) => doubt >= 0).sort((a, b) => a.doubt - b.doubt)[0]?.posteriors;
}

export const demuxmix: Caller<typeof rules> = {
  rules,
  needsModes: true,
  async call(run, given, settings) {
    const { scope, rna } = run;
    const { model } = settings;
    if (!rna && model !== "auto" && model !== "naive") throw failure(`its model "${model}" needs RNA counts`);
    const models = model !== "auto" ? [model] : rna ? MODELS : MODELS.slice(0, 1);
    const varying = keepTags(run, given, "its counts are all the same", ({ counts }) => !isConstant(counts));
    const fits = await inTurn(scope, varying, (tag) => presence(run, tag, models, settings));
    const tags = keepTags(run, varying, "its two components cannot be fitted", (_, at) => fits[at] !== undefined);
    requireTags(tags, 1);
    const minConfidence = settings.minConfidence ?? tags.reduce((product) => product * CONFIDENCE_PER_TAG, 1);
    return callByPosteriors(run, tags, fits.filter(Boolean), { minConfidence, inclusive: true });
  },
};
