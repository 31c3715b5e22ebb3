import { Bytes, F32s, I32s, Span, U16s } from "../span";
import { Booster, SPLITS_BYTES } from "./booster";
import { BINS, slotOf } from "./features";
import { Splits } from "./split";
import { leaveUnsplit } from "./trees";

// Splits between bins. A histogram's entry has the gradients' sum in its upper half and the hessians' in its lower, so
// one addition serves both. Only the smaller child's rows are counted: the larger's histogram is what is left of the
// parent's. Four features are scanned at a time, one to a lane.

type Histogram = Span<i64>;

/** @inline */
function histogramSize(nFeatures: i32): i32 {
  return ((nFeatures + 3) & ~3) * BINS;
}

/** One thread's scratch, and the tree that it is growing. */
@unmanaged
class Grower {
  booster: Booster;
  splits: Splits;
  slots: U16s;
  cuts: F32s;
  gradients: I32s;
  hessians: I32s;
  /** The rows in training, a node's side by side. */
  rows: I32s;
  /** One for each level. */
  histograms: Histogram;
  splitFeatures: I32s;
  values: F32s;
  /** The split that `choose` found. */
  bin: i32;
  leftGradient: i32;
  leftHessian: i32;

  count(from: i32, to: i32, histogram: Histogram): void {
    const nFeatures = this.booster.nFeatures;
    histogram.clear(histogramSize(nFeatures));
    for (let at = from; at < to; at++) {
      const row = this.rows[at];
      const both = (i64(this.gradients[row]) << 32) | i64(this.hessians[row]);
      const slots = this.slots.from(row * nFeatures);
      let feature = 0;
      for (; feature + 4 <= nFeatures; feature += 4) {
        const four = load<u64>(slots.address(feature));
        histogram[u16(four)] += both;
        histogram[u16(four >> 16)] += both;
        histogram[u16(four >> 32)] += both;
        histogram[u16(four >> 48)] += both;
      }
      for (; feature < nFeatures; feature++) histogram[slots[feature]] += both;
    }
  }

  /** The feature of a node's best split, or -1. */
  choose(histogram: Histogram, gradient: i32, hessian: i32): i32 {
    const splits = this.splits;
    let feature = -1;
    let best: f32 = 0;
    for (let first = 0; first < this.booster.nFeatures; first += 4) {
      splits.begin(i32x4.splat(gradient), i32x4.splat(hessian));
      splits.scores = f32x4.pmax(splits.scores, f32x4.splat(best));
      let low = i64x2.splat(0);
      let high = low;
      for (let bin = 0; bin < BINS - 1; bin++) {
        low = i64x2.add(low, histogram.vector(slotOf(first, bin)));
        high = i64x2.add(high, histogram.vector(slotOf(first, bin) + 2));
        splits.offer(i32x4.shuffle(low, high, 1, 3, 5, 7), i32x4.shuffle(low, high, 0, 2, 4, 6), bin);
      }
      for (let lane = 0; lane < 4; lane++) {
        if (splits.tag(lane) < 0 || splits.score(lane) <= best) continue;
        best = splits.score(lane);
        feature = first + lane;
        this.bin = splits.tag(lane);
        this.leftGradient = splits.leftGradient(lane);
        this.leftHessian = splits.leftHessian(lane);
      }
    }
    return feature;
  }

  /** Moves the rows up to the chosen bin to the front, and returns where they end. */
  partition(from: i32, to: i32, feature: i32): i32 {
    const rows = this.rows;
    const slots = this.slots.from(feature);
    const nFeatures = this.booster.nFeatures;
    const last = slotOf(feature, this.bin);
    let end = from;
    for (let at = from; at < to; at++) {
      const row = rows[at];
      rows[at] = rows[end];
      rows[end] = row;
      end += i32(i32(slots[row * nFeatures]) <= last);
    }
    return end;
  }

  /** Ends the growth at `node`: its rows go left down to a leaf. */
  finish(node: i32, gradient: i32, hessian: i32): void {
    let leaf = node;
    for (; leaf < 1 << this.booster.depth; leaf *= 2) leaveUnsplit(this.splitFeatures, this.values, leaf);
    this.values[leaf] = this.booster.rate * this.splits.step(0, gradient, hessian);
  }

  /** Grows the subtree of `node`, whose rows are `rows[from, to)`. It may overwrite `histogram` and those after it. */
  grow(node: i32, from: i32, to: i32, histogram: Histogram, gradient: i32, hessian: i32): void {
    const feature = this.choose(histogram, gradient, hessian);
    if (feature < 0) {
      this.finish(node, gradient, hessian);
      return;
    }
    const leftGradient = this.leftGradient;
    const leftHessian = this.leftHessian;
    this.splitFeatures[node] = feature;
    this.values[node] = this.cuts[feature * BINS + this.bin];
    if (2 * node >= 1 << this.booster.depth) {
      this.finish(2 * node, leftGradient, leftHessian);
      this.finish(2 * node + 1, gradient - leftGradient, hessian - leftHessian);
      return;
    }
    const middle = this.partition(from, to, feature);
    const size = histogramSize(this.booster.nFeatures);
    const smaller = histogram.from(size);
    const isLeftSmaller = middle - from <= to - middle;
    this.count(isLeftSmaller ? from : middle, isLeftSmaller ? middle : to, smaller);
    for (let at = 0; at < size; at += 2) histogram.setVector(at, i64x2.sub(histogram.vector(at), smaller.vector(at)));
    if (isLeftSmaller) this.grow(2 * node, from, middle, smaller, leftGradient, leftHessian);
    const right = isLeftSmaller ? histogram : smaller;
    this.grow(2 * node + 1, middle, to, right, gradient - leftGradient, hessian - leftHessian);
    if (!isLeftSmaller) this.grow(2 * node, from, middle, histogram, leftGradient, leftHessian);
  }

  growTree(model: i32, round: i32): void {
    const booster = this.booster;
    const splits = this.splits;
    booster.differentiate(model, round, splits, 0, this.gradients, this.hessians);
    splits.gradientUnits = splits.units.splat(0);
    splits.hessianUnits = splits.units.splat(4);
    let size = 0;
    let gradient = 0;
    let hessian = 0;
    for (let row = 0; row < booster.nRows; row++) {
      this.rows[size] = row;
      size += i32(this.hessians[row] > 0);
      gradient += this.gradients[row];
      hessian += this.hessians[row];
    }
    this.splitFeatures = booster.splitFeatures.from(booster.treeAt(model, round));
    this.values = booster.values.from(booster.treeAt(model, round));
    this.count(0, size, this.histograms);
    this.grow(1, 0, size, this.histograms, gradient, hessian);
    booster.adopt(model, round);
  }
}

/** The scratch that `growBinnedTrees` needs. @kernel */
export function binnedTreeBytes(nRows: i32, nFeatures: i32, depth: i32): i32 {
  return SPLITS_BYTES + 64 + 8 * depth * histogramSize(nFeatures) + 12 * (nRows + 4);
}

/** Grows the rounds from `firstRound` up to `endRound`. An item is one model. @kernel */
export function growBinnedTrees(
  from: i32,
  to: i32,
  booster: Bytes,
  firstRound: i32,
  endRound: i32,
  slots: U16s,
  cuts: F32s,
  scratch: Bytes,
): void {
  const own = changetype<Booster>(booster);
  const grower = changetype<Grower>(scratch.from(SPLITS_BYTES));
  grower.booster = own;
  grower.splits = own.openSplits(scratch);
  grower.slots = slots;
  grower.cuts = cuts;
  grower.histograms = scratch.from(SPLITS_BYTES + 64).as<i64>();
  grower.gradients = grower.histograms.from(own.depth * histogramSize(own.nFeatures)).as<i32>();
  grower.hessians = grower.gradients.from(own.nRows + 4);
  grower.rows = grower.hessians.from(own.nRows + 4);
  for (let model = from; model < to; model++) {
    for (let round = firstRound; round < endRound; round++) grower.growTree(model, round);
  }
}
