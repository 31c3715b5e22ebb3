// Welch's t test of every pair of groups, in each block where both have two cells.
//
// With v = s² / n for each group, t = (difference - lfc) / √(vA + vB) on (vA + vB)² / (vA² / (nA - 1) + vB² / (nB - 1))
// degrees of freedom. A block's weight is 1 / (1/nA + 1/nB).

import { inverseLogNormalTail } from "../math/normal";
import { logTTail } from "../stats/continuous";
import { Comparisons } from "./pairwise-state";

/** scran's floor, which lets a gene that is constant in both groups be tested. */
const MIN_VARIANCE: f64 = 1e-8;

/** With blocks, the normal deviate that has t's tail. The smaller tail is inverted: the larger may have rounded to 1. */
function blockScore(t: f64, df: f64, blocked: bool): f64 {
  return blocked && t !== 0 ? copysign(inverseLogNormalTail(logTTail(abs(t), df, true)), t) : t;
}

/** With `standardize` the effect is Cohen's d: the difference over the pooled standard deviation. */
export function compareMeans(state: Comparisons, standardize: bool): void {
  const nGroups = state.nGroups;
  const blocked = state.nBlocks > 1;
  for (let first = 0; first < state.nBlocks * nGroups; first += nGroups) {
    for (let a = 1; a < nGroups; a++) {
      const nA = f64(state.sizes[first + a]);
      if (nA < 2) continue;
      const squaresA = state.moments(first + a).squares;
      const vA = max(MIN_VARIANCE, squaresA / (nA - 1)) / nA;
      for (let b = 0; b < a; b++) {
        const nB = f64(state.sizes[first + b]);
        if (nB < 2) continue;
        const squaresB = state.moments(first + b).squares;
        const vB = max(MIN_VARIANCE, squaresB / (nB - 1)) / nB;
        const error = Math.sqrt(vA + vB);
        const df = ((vA + vB) * (vA + vB)) / ((vA * vA) / (nA - 1) + (vB * vB) / (nB - 1));
        const weight = blocked ? (nA * nB) / (nA + nB) : 1;
        const difference = state.difference(first + a, first + b);
        const unit = standardize && difference !== 0 ? Math.sqrt((squaresA + squaresB) / (nA + nB - 2)) : 1;
        const effect = (weight * difference) / unit;
        const up = blockScore((difference - state.lfc) / error, df, blocked);
        const down = state.lfc > 0 ? blockScore((-difference - state.lfc) / error, df, blocked) : -up;
        state.pair(a, b).add(up, df, weight, difference, effect, blocked);
        state.pair(b, a).add(down, df, weight, -difference, -effect, blocked);
      }
    }
  }
}
