import { Random, Stream } from "../math/random";
import { Bytes, F64s, I32s, Span, U8s, U16s } from "../span";
import { BINS, binOf } from "./features";

// A random forest of two classes (Breiman 2001) on binned features, for its out-of-bag votes alone. Rows that a tree's
// bootstrap leaves out go down it with a weight of 0, so no tree is stored. A weight has the copies of a row in its
// lower half, and again in its upper half if its label is 1.

/** @inline */
function ones(weight: i64): f64 {
  return f64(i32(weight >> 32));
}

/** @inline */
function copies(weight: i64): f64 {
  return f64(i32(weight));
}

/** It rises as the Gini impurity falls. @inline */
function purity(weight: i64): f64 {
  return (ones(weight) * ones(weight)) / copies(weight);
}

@unmanaged
class Tree {
  slots: U16s;
  nFeatures: i32;
  weights: Span<i64>;
  rows: I32s;
  /** Zeros between uses. */
  histogram: Span<i64>;
  candidates: I32s;
  votes: F64s;
  /** The best split so far. */
  feature: i32;
  bin: i32;
  purity: f64;
  left: i64;

  @inline
  binAt(row: i32, feature: i32): i32 {
    return binOf(this.slots[row * this.nFeatures + feature]);
  }

  /** Weighs the gaps between the bins that the node occupies. Most nodes are tiny, so a mask lists those. */
  weigh(feature: i32, from: i32, to: i32, total: i64): void {
    let occupied: u64 = 0;
    for (let at = from; at < to; at++) {
      const bin = this.binAt(this.rows[at], feature);
      const weight = this.weights[this.rows[at]];
      this.histogram[bin] += weight;
      occupied |= u64(weight !== 0) << u64(bin);
    }
    let left: i64 = 0;
    while (occupied !== 0) {
      const bin = i32(ctz(occupied));
      occupied &= occupied - 1;
      left += this.histogram[bin];
      this.histogram[bin] = 0;
      if (occupied === 0) break;
      const both = purity(left) + purity(total - left);
      if (both <= this.purity) continue;
      this.purity = both;
      this.feature = feature;
      this.bin = (bin + i32(ctz(occupied)) - 1) >> 1;
      this.left = left;
    }
  }

  /** Looks for a split among a random root of the number of features. */
  choose(from: i32, to: i32, total: i64): bool {
    this.feature = -1;
    this.purity = 0;
    for (let tried = 0; (tried + 1) * (tried + 1) <= this.nFeatures; tried++) {
      const other = tried + Random.below(this.nFeatures - tried);
      const feature = this.candidates[other];
      this.candidates[other] = this.candidates[tried];
      this.candidates[tried] = feature;
      this.weigh(feature, from, to, total);
    }
    return this.feature >= 0;
  }

  /** Grows until nodes are pure. Only the smaller side recurses, which keeps the stack short. */
  grow(from: i32, to: i32, total: i64): void {
    const rows = this.rows;
    while (ones(total) > 0 && ones(total) < copies(total) && this.choose(from, to, total)) {
      const left = this.left;
      let middle = from;
      for (let at = from; at < to; at++) {
        const row = rows[at];
        rows[at] = rows[middle];
        rows[middle] = row;
        middle += i32(this.binAt(row, this.feature) <= this.bin);
      }
      if (middle - from < to - middle) {
        this.grow(from, middle, left);
        from = middle;
        total -= left;
      } else {
        this.grow(middle, to, total - left);
        to = middle;
        total = left;
      }
    }
    const vote = f64x2(0.5 + 0.5 * Math.sign(2 * ones(total) - copies(total)), 1);
    for (let at = from; at < to; at++) {
      const row = rows[at];
      if (this.weights[row] === 0) this.votes.setVector(2 * row, f64x2.add(this.votes.vector(2 * row), vote));
    }
  }
}

/** The scratch, zero at first, that `voteOutOfBag` needs. @kernel */
export function forestBytes(nRows: i32, nFeatures: i32): i32 {
  return 64 + 8 * BINS + 12 * nRows + 4 * nFeatures;
}

/** Grows the trees `from` to `to`, and adds to `votes` each row's (votes for label 1, votes). @kernel */
export function voteOutOfBag(
  from: i32,
  to: i32,
  slots: U16s,
  nRows: i32,
  nFeatures: i32,
  labels: U8s,
  stream: Stream,
  scratch: Bytes,
  votes: F64s,
): void {
  const tree = changetype<Tree>(scratch);
  tree.slots = slots;
  tree.nFeatures = nFeatures;
  tree.votes = votes;
  tree.histogram = scratch.from(64).as<i64>();
  tree.weights = tree.histogram.from(BINS);
  tree.rows = tree.weights.from(nRows).as<i32>();
  tree.candidates = tree.rows.from(nRows);
  for (let index = from; index < to; index++) {
    Random.start(stream, index);
    for (let feature = 0; feature < nFeatures; feature++) tree.candidates[feature] = feature;
    tree.weights.clear(nRows);
    let total: i64 = 0;
    for (let at = 0; at < nRows; at++) {
      const row = Random.below(nRows);
      const weight = (i64(labels[row]) << 32) | 1;
      tree.weights[row] += weight;
      total += weight;
      tree.rows[at] = at;
    }
    tree.grow(0, nRows, total);
  }
}
