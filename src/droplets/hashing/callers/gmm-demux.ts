// GMM-Demux (Xin et al. 2020): two Gaussians on each tag's log counts.
import { number, type Rules } from "../../../data/options.ts";
import { dense } from "../../../engine/numerics/dense.ts";
import { gaussianMixtureInScope } from "../../../engine/numerics/gaussian-mixture.ts";
import { type Caller, inTurn, keepTags, type Run, requireTags } from "../caller.ts";
import { isConstant, logOf, twoMeans } from "../counts.ts";
import { callByPosteriors } from "../posteriors.ts";

export interface GmmDemuxOptions {
  /** A cell whose likeliest set of tags is less probable is negative. Default 0; GMM-Demux by itself uses 0.8. */
  minConfidence?: number;
}

const rules = { minConfidence: number({ min: 0, max: 1 }).or(0) } satisfies Rules<GmmDemuxOptions>;

/** scikit-learn's defaults. They stop EM after a few steps, well short of the optimum, and that shapes the calls. */
const RIDGE = 1e-6;
const TOLERANCE = 1e-3;
const MAX_STEPS = 100;

async function presence({ scope, seed }: Run, counts: Float64Array): Promise<Float64Array> {
  const x = await logOf(scope, counts, 1);
  const { posteriors, means, covariances } = await gaussianMixtureInScope(scope, dense(scope.put(x), x.length, 1), {
    k: 2,
    covariance: "diagonal",
    labels: await twoMeans(scope, x, seed),
    ridge: RIDGE,
    // scikit-learn updates once more after the step that settles, so the test looks one step back.
    maxIterations: MAX_STEPS + 1,
    hasConverged: (history) =>
      Math.abs(history[history.length - 2] - history[history.length - 3]) < TOLERANCE * x.length,
  });
  const [low, high] = means[0] < means[1] ? [0, 1] : [1, 0];
  const [floor, ceiling] = [means[low] - Math.sqrt(covariances[low]), means[high] + Math.sqrt(covariances[high])];
  // Far from both means the wider Gaussian would win, whichever it is.
  return x.map((value, cell) => (value < floor ? 0 : value > ceiling ? 1 : posteriors[2 * cell + high]));
}

export const gmmDemux: Caller<typeof rules> = {
  rules,
  needsModes: true,
  async call(run, given, { minConfidence }) {
    const tags = keepTags(run, given, "its counts are all the same", ({ counts }) => !isConstant(counts));
    requireTags(tags, 1);
    const posteriors = await inTurn(run.scope, tags, ({ counts }) => presence(run, counts));
    return callByPosteriors(run, tags, posteriors, { minConfidence, inclusive: false });
  },
};
