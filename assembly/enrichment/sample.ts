// One random gene set of the multilevel method, which swaps members while its top stays above a bound.
//
// The walk's height at any position is a lower limit of its top. So a set remembers where its top last was, and most
// swaps are accepted on that witness alone. The others take one vectorised pass in 32-bit floats, which rejects most
// of them, and only what is left is measured exactly.
import { mix, Random } from "../math/random";
import { I32s, lowerBound } from "../span";
import { Walk } from "./score";

/** Guards on either side of the members, which end every scan. */
const GUARDS = 4;
const BEYOND = 1 << 30;
/** Far more than 32-bit floats can be off by, in a height between -1 and 1. */
const FLOAT_MARGIN: f64 = 2e-6;

/** What all the random sets of one run share. */
@unmanaged
export class Level {
  weights: I32s;
  nGenes: i32;
  size: i32;
  /** A set must be above this top, or tie with it and have a larger hash. */
  bound: f64;
  boundHash: u64;
}

/** Followed in memory by the members' positions in ascending order, and then by their weights. */
@unmanaged
export class Sample extends Walk {
  hash: u64;
  /** The witness: a position, and the members down to it and their weight. */
  witness: i32;
  witnessCount: i32;
  witnessWeight: i32;

  @inline
  get members(): I32s {
    return changetype<I32s>(changetype<usize>(this) + offsetof<Sample>()).from(GUARDS);
  }

  @inline
  memberWeights(size: i32): I32s {
    return this.members.from(size + 2 * GUARDS);
  }

  draw(level: Level): void {
    const members = this.members;
    for (let count = 0; count < level.size; ) {
      const gene = Random.below(level.nGenes);
      const at = lowerBound(members, 0, count, gene);
      if (at < count && members[at] === gene) continue;
      members.from(at + 1).copyFrom(members.from(at), count++ - at);
      members[at] = gene;
    }
    const weights = this.memberWeights(level.size);
    for (let j = 0; j < level.size; j++) weights[j] = level.weights[members[j]];
    members.setVector(-GUARDS, i32x4.splat(-1));
    members.setVector(level.size, i32x4.splat(BEYOND));
    weights.setVector(level.size, i32x4.splat(0));
  }

  /** Brings the extremes, the hash and the witness up to date. */
  refresh(level: Level): void {
    this.measure(this.members, level.size, level.weights, level.nGenes);
    this.hash = hashOf(this.members, level.size);
    this.witnessTop();
  }

  @inline
  witnessTop(): void {
    this.witness = this.members[this.topAt];
    this.witnessCount = this.topAt + 1;
    // Without any weight the members count equally, but the witness follows their true weight.
    this.witnessWeight = this.total > 0 ? this.topWeight : 0;
  }

  /** Proposes swaps of a random member for a random gene, and returns how many were accepted. */
  mix(level: Level, proposals: i32): i32 {
    const size = level.size;
    const members = this.members;
    const weights = this.memberWeights(size);
    const others = f64(level.nGenes - size);
    let accepted = 0;
    for (let proposal = 0; proposal < proposals; proposal++) {
      const bits = Random.bits();
      const from = i32(((bits >> 32) * u64(size)) >> 32);
      const gene = i32(((bits & 0xffffffff) * u64(level.nGenes)) >> 32);
      const old = members[from];
      const oldWeight = weights[from];
      const weight = level.weights[gene];
      const at = replace(members, weights, from, gene, weight);

      const total = this.total - oldWeight + weight;
      const leaves = i32(old <= this.witness);
      const joins = i32(gene <= this.witness);
      const count = this.witnessCount - leaves + joins;
      const passed = this.witnessWeight - leaves * oldWeight + joins * weight;
      const height = (f64(passed) * others - f64(this.witness + 1 - count) * f64(total)) / (f64(total) * others);
      const isNew = members[at - 1] !== gene && members[at + 1] !== gene;
      if (isNew && height > level.bound) {
        this.total = total;
        this.witnessCount = count;
        this.witnessWeight = passed;
        accepted++;
      } else if (isNew && mayPass(members, weights, total, level) && this.passes(level)) accepted++;
      else replace(members, weights, at, old, oldWeight);
    }
    return accepted;
  }

  /** The exact test. A set that fails keeps its total and its witness, for the swap to be undone. */
  private passes(level: Level): bool {
    const total = this.total;
    this.measure(this.members, level.size, level.weights, level.nGenes);
    if (this.top > level.bound || (this.top === level.bound && hashOf(this.members, level.size) > level.boundHash)) {
      this.witnessTop();
      return true;
    }
    this.total = total;
    return false;
  }
}

/** A multiple of 8. @inline */
export function sampleBytes(size: i32): i32 {
  return ((i32(offsetof<Sample>()) + 7) & ~7) + 8 * (size + 2 * GUARDS);
}

function hashOf(members: I32s, size: i32): u64 {
  let hash: u64 = 0;
  for (let j = 0; j < size; j++) hash ^= mix(u64(members[j] + 1));
  return hash;
}

/** Overwrites the member at `from`, shifting its neighbours four at a time to keep the order. Returns the new place. @inline */
function replace(members: I32s, weights: I32s, from: i32, gene: i32, weight: i32): i32 {
  const genes = i32x4.splat(gene);
  let at = from;
  if (gene > members[from]) {
    for (; members[at + 4] < gene; at += 4) {
      members.setVector(at, members.vector(at + 1));
      weights.setVector(at, weights.vector(at + 1));
    }
    at += shiftSome(members, weights, at, at + 1, i32x4.lt_s(members.vector(at + 1), genes));
  } else {
    for (; members[at - 4] > gene; at -= 4) {
      members.setVector(at - 3, members.vector(at - 4));
      weights.setVector(at - 3, weights.vector(at - 4));
    }
    at -= shiftSome(members, weights, at - 3, at - 4, i32x4.gt_s(members.vector(at - 4), genes));
  }
  members[at] = gene;
  weights[at] = weight;
  return at;
}

/** Moves the lanes that `mask` names, and counts them. @inline */
function shiftSome(members: I32s, weights: I32s, to: i32, from: i32, mask: v128): i32 {
  members.setVector(to, v128.bitselect(members.vector(from), members.vector(to), mask));
  weights.setVector(to, v128.bitselect(weights.vector(from), weights.vector(to), mask));
  return popcnt(i32x4.bitmask(mask));
}

/** False if the top is surely below the bound. No top is reached where the others alone have taken 1 - bound away. */
function mayPass(members: I32s, weights: I32s, total: i32, level: Level): bool {
  if (total === 0) return true;
  const others = f64(level.nGenes - level.size);
  const least = level.bound - FLOAT_MARGIN;
  const last = i32((1 - least) * others);
  const fall = f32x4.splat(f32(f64(total) / others));
  const zero = i32x4.splat(0);
  let before = zero;
  let places = i32x4(0, 1, 2, 3);
  let top = f32x4.splat(0);
  for (let j = 0; members[j] - j <= last; j += 4) {
    const own = weights.vector(j);
    const pairs = i32x4.add(own, i32x4.shuffle(zero, own, 3, 4, 5, 6));
    const passed = i32x4.add(before, i32x4.add(pairs, i32x4.shuffle(zero, pairs, 2, 3, 4, 5)));
    const missed = f32x4.convert_i32x4_s(i32x4.sub(members.vector(j), places));
    top = f32x4.pmax(top, f32x4.sub(f32x4.convert_i32x4_s(passed), f32x4.mul(missed, fall)));
    before = i32x4.shuffle(passed, passed, 3, 3, 3, 3);
    places = i32x4.add(places, i32x4.splat(4));
  }
  return v128.any_true(f32x4.ge(top, f32x4.splat(f32(least * f64(total)))));
}
