import { selectNth } from "../../math/select";
import { sortF32 } from "../../math/sort";
import { Bytes, F32s, F64s, I32s, lowerBound } from "../../span";
import { fitPareto, logParetoTail } from "./pareto";

/** The share of a null that is its tail. */
const TAIL: f64 = 0.05;
/** With fewer permutations at or above a statistic, their count says too little (Knijnenburg et al. 2009). */
const FEWEST_EXCEEDING = 10;

/** The sorted null scores of one size, with their tail. */
@unmanaged
class NullScores {
  scale: f64;
  shape: f64;
  threshold: f64;
  count: i32;
  sorted: F32s;

  /** The excesses are taken from just under the threshold, so that none is 0. */
  fitTail(excesses: F64s): void {
    const sorted = this.sorted;
    const size = i32(this.count * TAIL);
    const tail = sorted.from(this.count - size);
    let margin = 1e-6;
    for (let at = 1; at < this.count; at++)
      if (sorted[at] > sorted[at - 1]) margin = min(margin, f64(sorted[at]) - sorted[at - 1]);
    this.threshold = tail[0];
    for (let at = 0; at < size; at++) excesses[at] = f64(tail[at]) - this.threshold + margin;
    fitPareto(excesses, size, changetype<F64s>(this));
  }

  /** ln p of a score that has `below` null scores under it, and `upTo` at or under it. */
  logP(score: f64, below: i32, upTo: i32): f64 {
    if (score <= this.threshold) return Math.log(1 - f64(below + upTo + i32(upTo > below)) / (2 * this.count));
    const largest = this.sorted[this.count - 1] - this.threshold;
    return Math.log(TAIL) + logParetoTail(score - this.threshold, this.scale, this.shape, largest);
  }

  endOfTie(score: f32, from: i32): i32 {
    let end = from;
    while (end < this.count && this.sorted[end] === score) end++;
    return end;
  }
}

/**
 * Gives the tests `tests[starts[s] .. starts[s + 1])` their ln p under null s, and then replaces that null's own scores
 * by their ln p. `nulls` has `count` scores for each; `fits` gets (scale, shape). `memory` has 64 + 8 × `count` bytes.
 * @kernel
 */
export function silhouetteLogP(
  from: i32,
  to: i32,
  nulls: F32s,
  count: i32,
  starts: I32s,
  tests: I32s,
  scores: F32s,
  memory: Bytes,
  order: I32s,
  scratch: Bytes,
  logP: F64s,
  fits: F64s,
): void {
  const own = changetype<NullScores>(memory);
  own.count = count;
  own.sorted = memory.from(64).as<f32>();
  for (let slot = from; slot < to; slot++) {
    const row = nulls.from(slot * count);
    own.sorted.copyFrom(row, count);
    sortF32(own.sorted, count, order, scratch);
    own.fitTail(own.sorted.from(count).as<f64>());
    fits.setVector(2 * slot, f64x2(own.scale, own.shape));
    for (let at = starts[slot]; at < starts[slot + 1]; at++) {
      const score = scores[tests[at]];
      const below = lowerBound<f32>(own.sorted, 0, count, score);
      logP[tests[at]] = own.logP(score, below, own.endOfTie(score, below));
    }
    for (let first = 0, end = 0; first < count; first = end) {
      end = own.endOfTie(own.sorted[first], first + 1);
      const value = f32(own.logP(own.sorted[first], first, end));
      for (let at = first; at < end; at++) row[order[at]] = value;
    }
  }
}

/** A sum of logs of p-values has an exponential tail. Its scale is the mean excess in the null's tail. */
function extrapolate(nulls: F64s, count: i32, statistic: f64): f64 {
  const size = max(i32(count * TAIL), FEWEST_EXCEEDING);
  const threshold = selectNth<f64>(nulls, count, count - size - 1);
  const tail = nulls.from(count - size);
  let excess = 0.0;
  for (let at = 0; at < size; at++) excess += tail[at] - threshold;
  const anchor = selectNth<f64>(tail, size, size - FEWEST_EXCEEDING);
  const share = f64(FEWEST_EXCEEDING + 1) / (count + 1);
  // The sum holds at least one -ln p, whose scale is 1.
  return share * Math.exp((anchor - statistic) / max(excess / size, 1));
}

/**
 * The permutation p-value of each gene's -Σ ln p. Shuffling a gene makes its nested sets the first spots of one
 * permutation, so adding the rows of `nulls` that its tests use gives the null of the sum, with their dependence.
 * `rows` is genes × tests, and -1 for a test that was not made. `sums` has room for `count` + 2.
 * @kernel
 */
export function combinedPermutationP(
  from: i32,
  to: i32,
  nulls: F32s,
  count: i32,
  rows: I32s,
  nTests: i32,
  statistics: F64s,
  sums: F64s,
  pval: F64s,
): void {
  for (let gene = from; gene < to; gene++) {
    sums.clear(count + 2);
    for (let test = gene * nTests; test < (gene + 1) * nTests; test++) {
      if (rows[test] < 0) continue;
      const row = nulls.from(rows[test] * count);
      for (let at = 0; at < count; at += 2)
        sums.setVector(at, f64x2.sub(sums.vector(at), f64x2.promote_low_f32x4(v128.load64_zero(row.address(at)))));
    }
    // The nulls were rounded to 32 bits, and a tie must still count.
    const lowered = statistics[gene] * (1 - 1e-6) - 1e-12;
    let exceeding = 0;
    for (let at = 0; at < count; at++) exceeding += i32(sums[at] >= lowered);
    pval[gene] =
      exceeding >= FEWEST_EXCEEDING ? f64(exceeding + 1) / (count + 1) : extrapolate(sums, count, statistics[gene]);
  }
}
