// Adaptive multilevel splitting (Korotkevich et al. 2021): the chance that a random set's top reaches a score.
//
// Each level discards the lower half of Z random sets, copies the h survivors into their places, and mixes all above
// the best discarded score. The log of the chance of passing that bound has the mean ψ(h + 1) - ψ(Z + 1).
import { digamma } from "../math/gamma";
import { Random, Stream, substream } from "../math/random";
import { Bytes, F64s, I32s } from "../span";
import { Level, Sample, sampleBytes } from "./sample";

/** Some tens of milliseconds, in members visited. A proposal counts as its set's size and `PROPOSAL_WORK` more. */
const WORK_PER_CALL: f64 = 2e8;
const PROPOSAL_WORK = 200;

/** Followed in memory by the samples, and then by their order. */
@unmanaged
class Splitting extends Level {
  stream: Stream;
  /** The log of the chance of passing all levels so far. */
  logP: f64;
  nSamples: i32;
  /** Each step draws from a stream of its own, so that a run can stop and go on, on any thread. */
  steps: i32;
  /** The sets whose score has been reached. */
  done: i32;
  /** Of the level's mixing: the swaps still to be accepted, and the sweeps that are due after that. */
  wanted: i32;
  sweepsDue: i32;

  @inline
  sample(index: i32): Sample {
    return changetype<Sample>(changetype<usize>(this) + headerBytes() + usize(index) * sampleBytes(this.size));
  }

  @inline
  get order(): I32s {
    return changetype<I32s>(this.sample(this.nSamples));
  }

  @inline
  ranked(rank: i32): Sample {
    return this.sample(this.order[rank]);
  }

  @inline
  startStep(): void {
    Random.start(this.stream, this.steps++);
  }

  sort(): void {
    const order = this.order;
    for (let index = 0; index < this.nSamples; index++) {
      const sample = this.sample(index);
      sample.refresh(this);
      let at = index;
      for (; at > 0 && isBelow(sample, this.ranked(at - 1)); at--) order[at] = order[at - 1];
      order[at] = index;
    }
  }

  /** Those below the median, or if there are none, those that equal it. All of them, if all are the same set. */
  countDiscarded(): i32 {
    const median = this.ranked(this.nSamples / 2);
    let count = this.nSamples / 2;
    while (count > 0 && !isBelow(this.ranked(count - 1), median)) count--;
    if (count > 0) return count;
    while (count < this.nSamples && !isBelow(median, this.ranked(count))) count++;
    return count;
  }

  /** With `twoSided`, a set counts only if its top is further from 0 than its bottom. */
  logChance(score: f64, twoSided: bool): f64 {
    let count = 0;
    for (let index = 0; index < this.nSamples; index++) {
      const sample = this.sample(index);
      count += i32(sample.top >= score && (!twoSided || sample.top > -sample.bottom));
    }
    return this.logP + digamma(max(1, count)) - digamma(this.nSamples + 1);
  }

  split(discarded: i32): void {
    const survivors = this.nSamples - discarded;
    this.bound = this.ranked(discarded - 1).top;
    this.boundHash = this.ranked(discarded - 1).hash;
    this.logP += digamma(survivors + 1) - digamma(this.nSamples + 1);
    this.startStep();
    for (let rank = 0; rank < discarded; rank++) {
      const source = this.ranked(discarded + Random.below(survivors));
      memory.copy(changetype<usize>(this.ranked(rank)), changetype<usize>(source), sampleBytes(this.size));
    }
    this.wanted = (this.nSamples * this.size + 1) / 2;
  }

  /** Sweeps run until half of all members have been swapped, and then as many again. Returns the work done. */
  sweep(): f64 {
    const proposals = max(1, this.size / 10);
    let accepted = 0;
    this.startStep();
    for (let index = 0; index < this.nSamples; index++) accepted += this.sample(index).mix(this, proposals);
    this.sweepsDue += this.wanted > 0 ? 1 : -1;
    this.wanted = max(0, this.wanted - accepted);
    return f64(this.nSamples * proposals) * f64(this.size + PROPOSAL_WORK);
  }
}

/** @inline */
function headerBytes(): i32 {
  return (i32(offsetof<Splitting>()) + 7) & ~7;
}

/** @inline */
function isBelow(a: Sample, b: Sample): bool {
  return a.top < b.top || (a.top === b.top && a.hash < b.hash);
}

/** The bytes of a run's state. @kernel */
export function splittingBytes(size: i32, sampleSize: i32): f64 {
  return f64(headerBytes()) + f64(sampleSize) * f64(sampleBytes(size) + 4);
}

/** Draws the first level's sets. Runs of different sizes get different streams. @kernel */
export function startSplitting(
  state: Bytes,
  stream: Stream,
  weights: I32s,
  nGenes: i32,
  size: i32,
  sampleSize: i32,
): void {
  state.clear(headerBytes());
  const run = changetype<Splitting>(state);
  run.weights = weights;
  run.nGenes = nGenes;
  run.size = size;
  run.nSamples = sampleSize;
  run.stream = substream(stream, size);
  run.startStep();
  for (let index = 0; index < sampleSize; index++) run.sample(index).draw(run);
}

/**
 * Goes on towards the scores of `sets`, whose sizes ascend, and writes the log of each one's chance. Those that are
 * still ahead when the chance falls below `least` get -Infinity. Returns 1 when all are written, and otherwise 0.
 * @kernel
 */
export function advanceSplitting(
  state: Bytes,
  sets: I32s,
  nSets: i32,
  scores: F64s,
  twoSided: bool,
  least: f64,
  logP: F64s,
): i32 {
  const run = changetype<Splitting>(state);
  for (let work = 0.0; work < WORK_PER_CALL; work += run.sweep()) {
    if (run.wanted > 0 || run.sweepsDue > 0) continue;
    run.sort();
    const discarded = run.countDiscarded();
    const reached = discarded < run.nSamples ? run.ranked(discarded - 1).top : Infinity;
    for (; run.done < nSets && abs(scores[sets[run.done]]) <= reached; run.done++) {
      logP[sets[run.done]] = run.logChance(abs(scores[sets[run.done]]), twoSided);
    }
    if (run.logP < Math.log(least)) for (; run.done < nSets; run.done++) logP[sets[run.done]] = -Infinity;
    if (run.done === nSets) return 1;
    run.split(discarded);
  }
  return 0;
}
