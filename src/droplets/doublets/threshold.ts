// The score from which a cell is called a doublet: a balance of misplaced cells against the expected rate.
import { sortedValues } from "../../data/order-statistics.ts";
import type { Scope } from "../../engine/scope.ts";

export interface Scores {
  real: Float32Array;
  artificial: Float32Array;
  /** The real cells that the classifier took for singlets. Default: all. */
  trusted?: Float32Array;
}

export interface Expectation {
  /** The share of cells that are doublets of any kind, and its uncertainty. */
  rate: number;
  rateSd: number;
  /** The share of doublets that join two clusters. Without clusters it is estimated from the artificial ones. */
  heterotypic: number | undefined;
}

/** The share of `values` that are at least a threshold, for thresholds that only fall from call to call. */
function shareFrom(values: Float32Array): (threshold: number) => number {
  const sorted = sortedValues(values);
  let below = sorted.length;
  return (threshold) => {
    while (below > 0 && sorted[below - 1] >= threshold) below--;
    return (sorted.length - below) / Math.max(1, sorted.length);
  };
}

/** The costs are step functions, so every gap between scores is tried. Of equal ones the highest wins. */
function cheapestGap({ real, artificial }: Scores, cost: (threshold: number) => number): number {
  const scores = sortedValues([...real, ...artificial]);
  const top = scores[scores.length - 1];
  const above = top < 1 ? (top + 1) / 2 : 1 + 1e-6;
  let best = { threshold: above, cost: cost(above) };
  for (let at = scores.length - 1; at > 0; at--) {
    if (scores[at] === scores[at - 1]) continue;
    const threshold = (scores[at] + scores[at - 1]) / 2;
    const own = cost(threshold);
    if (own < best.cost) best = { threshold, cost: own };
  }
  return best.threshold;
}

/** The share of cells expected to be doublets that can be told from singlets. */
export function detectableRate({ real, artificial }: Scores, { rate, heterotypic }: Expectation): number {
  return rate * (heterotypic ?? shareFrom(artificial)(artificial.length / (artificial.length + real.length)));
}

/** The classifier's. Any number of calls within `rateSd` of the expected rate costs nothing. */
export function classifierThreshold(scores: Scores, expectation: Expectation, stringency: number): number {
  const { length } = scores.real;
  const rate = detectableRate(scores, expectation);
  const [fewest, most] = [Math.max(0, rate - expectation.rateSd), Math.min(1, rate + expectation.rateSd)].map(
    (share) => length * share + 1,
  );
  const [real, artificial, trusted] = [scores.real, scores.artificial, scores.trusted ?? scores.real].map(shareFrom);
  return cheapestGap(scores, (threshold) => {
    const called = 1 + length * real(threshold);
    const deviation = Math.max(0, (fewest - called) / fewest, (called - most) / most);
    return (
      deviation * deviation + 2 * (1 - stringency) * (1 - artificial(threshold)) + 2 * stringency * trusted(threshold)
    );
  });
}

/** Version 1.2's. */
export function neighborThreshold(scope: Scope, scores: Scores, expectation: Expectation): number {
  const rate = detectableRate(scores, expectation);
  const [real, artificial] = [scores.real, scores.artificial].map(shareFrom);
  return cheapestGap(scores, (threshold) => {
    const called = real(threshold);
    const misplaced = Math.min(1, called + 1 - artificial(threshold));
    return misplaced + scope.call("rateDeviationCost", { deviation: rate - called, scale: expectation.rateSd });
  });
}
