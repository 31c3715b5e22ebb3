// The enrichment score (Subramanian et al. 2005). Genes are known by their position in the ranking, from 0.
//
// Walking down the ranking, a member of the set adds its share of the set's weight W, and any other gene takes away
// 1 / M, where M is the number of other genes. Weights are whole numbers, so the walk's height
// (weight passed × M - others passed × W) / (W M) has an exact numerator, and equal scores compare as equal.
import { Bytes, F64s, I32s } from "../span";

/** In the order of `SCORE_TYPES` in src/enrichment/options.ts. */
export enum ScoreType {
  Both,
  Positive,
  Negative,
}

const TOTAL_WEIGHT: f64 = 1073741824;

/** The extremes of one set's walk. */
@unmanaged
export class Walk {
  top: f64;
  bottom: f64;
  /** The member just after which the top is first reached, and the one just before which the bottom is. */
  topAt: i32;
  bottomAt: i32;
  /** The weight passed at the top, and the set's whole weight. */
  topWeight: i32;
  total: i32;

  /** `members` ascend. If none has any weight they count equally. */
  measure(members: I32s, size: i32, weights: I32s, nGenes: i32): void {
    let total = 0;
    for (let j = 0; j < size; j++) total += weights[members[j]];
    const least = i64(total === 0);
    const whole = i64(total === 0 ? size : total);
    const others = i64(nGenes - size);
    let passed: i64 = 0;
    let top = i64.MIN_VALUE;
    let bottom = i64.MAX_VALUE;
    let topAt = 0;
    let bottomAt = 0;
    for (let j = 0; j < size; j++) {
      const fall = i64(members[j] - j) * whole;
      const before = passed - fall;
      passed += (i64(weights[members[j]]) + least) * others;
      bottomAt = select<i32>(j, bottomAt, before < bottom);
      bottom = min(bottom, before);
      topAt = select<i32>(j, topAt, passed - fall > top);
      top = max(top, passed - fall);
    }
    this.top = f64(top) / f64(whole * others);
    this.bottom = f64(bottom) / f64(whole * others);
    this.topAt = topAt;
    this.bottomAt = bottomAt;
    this.topWeight = i32((top + i64(members[topAt] - topAt) * whole) / others);
    this.total = total;
  }
}

/** @inline */
export function scoreOf(top: f64, bottom: f64, scoreType: ScoreType): f64 {
  if (scoreType !== ScoreType.Both) return scoreType === ScoreType.Positive ? top : bottom;
  return top === -bottom ? 0 : top > -bottom ? top : bottom;
}

/** |score|^exponent as whole numbers that add up to about 2³⁰, rounded as by fgsea. `scores` is overwritten. @kernel */
export function rankWeights(scores: F64s, nGenes: i32, exponent: f64, weights: I32s): void {
  let largest = 0.0;
  for (let gene = 0; gene < nGenes; gene++) largest = max(largest, abs(scores[gene]));
  // Only where the powers would leave the range of a float are the scores scaled first.
  const unit = largest > 0 && abs(exponent * Math.log(largest)) > 600 ? largest : 1;
  let total = 0.0;
  for (let gene = 0; gene < nGenes; gene++) {
    scores[gene] = Math.pow(abs(scores[gene]) / unit, exponent);
    total += scores[gene];
  }
  let factor = total > 0 ? TOTAL_WEIGHT / total : 0;
  if (factor >= 1) factor = Math.floor(factor);
  for (let gene = 0; gene < nGenes; gene++) weights[gene] = i32(nearest(scores[gene] * factor));
}

/**
 * Set s has the ascending `members` from `offsets[s]` to `offsets[s + 1]`. Its leading edge is the first `edges[s]` of
 * them, or if that is negative the last. `scratch` holds a `Walk`.
 * @kernel
 */
export function enrichmentScores(
  from: i32,
  to: i32,
  offsets: I32s,
  members: I32s,
  weights: I32s,
  nGenes: i32,
  scoreType: i32,
  scratch: Bytes,
  scores: F64s,
  edges: I32s,
): void {
  const walk = changetype<Walk>(scratch);
  for (let set = from; set < to; set++) {
    const size = offsets[set + 1] - offsets[set];
    walk.measure(members.from(offsets[set]), size, weights, nGenes);
    const score = scoreOf(walk.top, walk.bottom, scoreType);
    scores[set] = score;
    if (score > 0 || scoreType === ScoreType.Positive) edges[set] = walk.topAt + 1;
    else edges[set] = score < 0 || scoreType === ScoreType.Negative ? walk.bottomAt - size : 0;
  }
}
