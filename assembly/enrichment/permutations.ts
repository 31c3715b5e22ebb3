// The scores of random gene sets. One permutation draws genes one by one, and its first k serve every set of size k.
//
// The drawn genes are kept in order of position as two arrays: `others[j]`, the genes above member j that are not
// members, and `passed[j]`, the weight of the members above it. A new gene shifts the rest of both by one place.
import { Random, Stream } from "../math/random";
import { F64s, I32s } from "../span";
import { scoreOf } from "./score";

/** What is counted for each size. */
export enum SizeTally {
  Positive,
  Negative,
  /** The sums of those scores' sizes, in units of `SCORE_UNIT`. */
  PositiveSum,
  NegativeSum,
  Count,
}

/** Scores are summed as whole multiples of this, so that the order of the sum, and so the threads, cannot matter. */
export const SCORE_UNIT: f64 = 1.0 / f64(1 << 26);

/** Draws a gene that is not yet among the `size` members, and adds it. */
function addRandomGene(others: F64s, passed: F64s, size: i32, weights: I32s, nGenes: i32): void {
  let gene: i32;
  let at: i32;
  do {
    gene = Random.below(nGenes);
    at = 0;
    for (let left = size; left > 0; ) {
      const half = left >> 1;
      const above = i32(others[at + half]) + at + half < gene;
      at = select<i32>(at + half + 1, at, above);
      left = select<i32>(left - half - 1, half, above);
    }
  } while (at < size && i32(others[at]) + at === gene);

  const weight = f64(weights[gene]);
  passed[size + 1] = passed[size] + weight;
  let j = size - 2;
  for (; j >= at; j -= 2) {
    others.setVector(j + 1, f64x2.sub(others.vector(j), f64x2.splat(1)));
    passed.setVector(j + 1, f64x2.add(passed.vector(j), f64x2.splat(weight)));
  }
  if (j + 1 === at) {
    others[at + 1] = others[at] - 1;
    passed[at + 1] = passed[at] + weight;
  }
  others[at] = gene - at;
}

/** `counting` is 0, 1, 2 and so on: what is passed where the members have no weight and so count equally. */
function scoreMembers(others: F64s, weighed: F64s, counting: F64s, size: i32, nGenes: i32, scoreType: i32): f64 {
  const passed = weighed[size] > 0 ? weighed : counting;
  const rise = f64x2.splat(f64(nGenes - size));
  const total = passed.splat(size);
  let top = f64x2.splat(-Infinity);
  let bottom = f64x2.splat(Infinity);
  // An odd number of members is filled up with the walk's end, whose height of 0 lies between the extremes.
  others[size] = nGenes - size;
  passed[size + 1] = passed[size];
  for (let j = 0; j < size; j += 2) {
    const fall = f64x2.mul(others.vector(j), total);
    bottom = f64x2.pmin(bottom, f64x2.sub(f64x2.mul(passed.vector(j), rise), fall));
    top = f64x2.pmax(top, f64x2.sub(f64x2.mul(passed.vector(j + 1), rise), fall));
  }
  counting[size + 1] = size + 1;
  const highest = max(f64x2.extract_lane(top, 0), f64x2.extract_lane(top, 1));
  const lowest = min(f64x2.extract_lane(bottom, 0), f64x2.extract_lane(bottom, 1));
  return scoreOf(highest, lowest, scoreType) / (passed[size] * f64(nGenes - size));
}

/**
 * Runs the permutations `from` to `to`. `sizes` ascend, and the sets of size i are those from `firstSets[i]` to
 * `firstSets[i + 1]`. Adds to `tallies`: two counts for each set, of random scores at most and at least its own, and
 * then a `SizeTally` for each size. `scratch` holds 3 × (the largest size + 2) values.
 * @kernel
 */
export function tallyPermutations(
  from: i32,
  to: i32,
  stream: Stream,
  weights: I32s,
  nGenes: i32,
  scoreType: i32,
  sizes: I32s,
  nSizes: i32,
  firstSets: I32s,
  scores: F64s,
  scratch: F64s,
  tallies: F64s,
): void {
  const room = sizes[nSizes - 1] + 2;
  const others = scratch;
  const passed = others.from(room);
  const counting = passed.from(room);
  for (let j = 0; j < room; j++) counting[j] = j;

  for (let permutation = from; permutation < to; permutation++) {
    Random.start(stream, permutation);
    passed[0] = 0;
    for (let index = 0, size = 0; index < nSizes; index++) {
      for (; size < sizes[index]; size++) addRandomGene(others, passed, size, weights, nGenes);
      const score = scoreMembers(others, passed, counting, size, nGenes, scoreType);
      for (let set = firstSets[index]; set < firstSets[index + 1]; set++) {
        tallies[2 * set] += f64(score <= scores[set]);
        tallies[2 * set + 1] += f64(score >= scores[set]);
      }
      const own = tallies.from(2 * firstSets[nSizes] + index * SizeTally.Count);
      own[SizeTally.Positive] += f64(score >= 0);
      own[SizeTally.Negative] += f64(score <= 0);
      own[SizeTally.PositiveSum + i32(score < 0)] += nearest(abs(score) / SCORE_UNIT);
    }
  }
}
