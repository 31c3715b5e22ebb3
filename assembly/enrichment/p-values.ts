// From the counts of the permutations to p-values, and their errors as standard deviations of log2 p.
import { trigamma } from "../math/gamma";
import { F64s, I32s } from "../span";
import { logBetaTail } from "../stats/continuous";
import { SCORE_UNIT, SizeTally } from "./permutations";
import { ScoreType } from "./score";

/** ln 0.025 */
const LOG_LIMIT_TAIL: f64 = -3.6888794541139363;

/** Each halving of the probability adds the variance of the log of one median's tail. */
function splittingError(logP: f64, sampleSize: i32): f64 {
  const levels = Math.floor(1 - logP / Math.LN2);
  return Math.sqrt(levels * (trigamma((sampleSize + 1.0) / 2) - trigamma(sampleSize + 1.0))) / Math.LN2;
}

/** Whether both 95% Clopper-Pearson limits of `count` in `trials` lie within twice the error that splitting has. */
function isPreciseEnough(count: f64, trials: f64, sampleSize: i32): bool {
  if (count === 0) return false;
  const p = (count + 1) / (trials + 1);
  const factor = Math.pow(4, splittingError(Math.log(p), sampleSize));
  if (logBetaTail(p / factor, count, trials - count + 1, false) > LOG_LIMIT_TAIL) return false;
  return p * factor >= 1 || logBetaTail(p * factor, count + 1, trials - count, true) <= LOG_LIMIT_TAIL;
}

/**
 * `tallies` are those of `tallyPermutations`. A set with fewer than `minOnSide` random scores of its sign gets NaN.
 * `sideShares` is the share of those, or 0 where splitting would not make the p-value more precise.
 * @kernel
 */
export function permutationPValues(
  nSizes: i32,
  firstSets: I32s,
  scores: F64s,
  scoreType: i32,
  tallies: F64s,
  permutations: f64,
  minOnSide: f64,
  sampleSize: i32,
  nes: F64s,
  pval: F64s,
  log2err: F64s,
  nMoreExtreme: F64s,
  sideShares: F64s,
): void {
  for (let index = 0; index < nSizes; index++) {
    const own = tallies.from(2 * firstSets[nSizes] + index * SizeTally.Count);
    for (let set = firstSets[index]; set < firstSets[index + 1]; set++) {
      const isUp = scores[set] > 0 || scoreType === ScoreType.Positive;
      const onSide = own[isUp ? SizeTally.Positive : SizeTally.Negative];
      const count = tallies[2 * set + i32(isUp)];
      nMoreExtreme[set] = count;
      sideShares[set] = 0;
      if (onSide < minOnSide) {
        nes[set] = pval[set] = log2err[set] = NaN;
        continue;
      }
      nes[set] = scores[set] / ((own[isUp ? SizeTally.PositiveSum : SizeTally.NegativeSum] * SCORE_UNIT) / onSide);
      const lower = (1 + tallies[2 * set]) / (1 + own[SizeTally.Negative]);
      pval[set] = min(lower, (1 + tallies[2 * set + 1]) / (1 + own[SizeTally.Positive]));
      log2err[set] = Math.sqrt(trigamma(count + 1) - trigamma(permutations + 1)) / Math.LN2;
      if (!isPreciseEnough(count, permutations, sampleSize)) sideShares[set] = (onSide + 1) / (permutations + 1);
    }
  }
}

/** For the sets that were split, `logP` becomes conditional on the score's sign. Below `eps` the error is unknown. @kernel */
export function splittingPValues(
  nSets: i32,
  logP: F64s,
  sideShares: F64s,
  sampleSize: i32,
  eps: f64,
  pval: F64s,
  log2err: F64s,
): void {
  for (let set = 0; set < nSets; set++) {
    if (sideShares[set] === 0) continue;
    const own = min(0.0, logP[set] - Math.log(sideShares[set]));
    const isBelow = own < Math.log(eps);
    pval[set] = isBelow ? eps : Math.exp(own);
    log2err[set] = isBelow ? NaN : splittingError(own, sampleSize);
  }
}
