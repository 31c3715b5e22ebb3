// Welch's t test of every pair of groups, in each block where both have two cells.
//
// With v = s² / n for each group, t = (difference - lfc) / √(vA + vB) on (vA + vB)² / (vA² / (nA - 1) + vB² / (nB - 1))
// degrees of freedom. A block's weight is 1 / (1/nA + 1/nB).

import { inverseLogNormalTail } from "../math/normal";
import { logTTail } from "../stats/continuous";
import { Comparisons } from "./pairwise-state";

/** scran's floor, which lets a gene that is constant in both groups be tested. */
const MIN_VARIANCE: f64 = 1e-8;

/**
 * The normal deviate that has t's tail, by Hill's (1970) expansion in 1 / (df - 1/2)². From 15 degrees of freedom on, and
 * for t² up to 0.7 of them, its relative error is below 1e-10.
 */
function normalizeBySeries(t: f64, df: f64): f64 {
  const a = df - 0.5;
  const step = 1 / (48 * a * a);
  const y = a * Math.log1p((t * t) / df);
  const second = ((0.4 * y + 3.3) * y + 24) * y + 85.5;
  const third = (((((64 * y + 788) * y + 9801) * y + 89775) * y + 543375) * y + 1788885) * (1.0 / 210);
  const upper = (((1152 * y + 18896) * y + 329496) * y + 4698585) * y + 52027920;
  const fourth = (((upper * y + 424303110) * y + 2349874800.0) * y + 7412830425.0) * (1.0 / 4200);
  return Math.sqrt(y) * (1 + step * (y + 3 - step * (second - step * (third - step * fourth))));
}

/** With blocks, the normal deviate that has t's tail. The smaller tail is inverted: the larger may have rounded to 1. */
function blockScore(t: f64, df: f64, blocked: bool): f64 {
  if (!blocked || t === 0) return t;
  const suitsSeries = df >= 15 && t * t <= 0.7 * df;
  return copysign(suitsSeries ? normalizeBySeries(t, df) : inverseLogNormalTail(logTTail(abs(t), df, true)), t);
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
