// A Gibbs sweep of sixteen genes at once. A spin is a byte: +1 for high and -1 for low. With m the sum of a spot's
// neighbours, P(low) = 1 / (1 + exp -(ω0 - 1 + θ m)), which is the chance that a logistic variate lies below
// ω0 - 1 + θ m. So a visit needs no exponential: one multiplication and one comparison, in 16-bit fixed point.
//
// The sixteen genes share that variate, and so do all other groups of genes. Each chain alone is exactly as if it had
// its own, and a gene's result does not depend on its lane or its company.
import { Bytes, I16s, I32s } from "../../span";
import { LANES } from "./lattice";

/** The fixed point's 1. Fields reach ±32, where a probability is 1e-14. */
export const UNIT: f64 = 1024;
const QUANTILES = 1 << 16;
/** Knuth's 64-bit linear congruential generator. Only its top 16 bits are used, and each sweep seeds it afresh. */
const MULTIPLIER: u64 = 6364136223846793005;
const INCREMENT: u64 = 1442695040888963407;

@unmanaged
export class Lattice {
  nSpots: i32;
  /** Neighbours listed for each spot: 4, 6 or more. */
  width: i32;
  neighbors: I32s;
  logistic: I16s;
}

/** What a sweep adds up for each gene. */
export enum Tally {
  LowSpots,
  /** The fall in the number of discordant edges, if the graph is symmetric. */
  Concord,
}

/** The logistic distribution's 65,536 quantiles, rounded down so that `<` with a whole number is unchanged. @kernel */
export function logisticQuantiles(out: I16s): void {
  for (let at = 0; at < QUANTILES / 2; at++) {
    const quantile = i32(floor(UNIT * Math.log((at + 0.5) / (QUANTILES - at - 0.5))));
    out[at] = i16(quantile);
    out[QUANTILES - 1 - at] = i16(-1 - quantile);
  }
}

/** @inline */
function twoSpins(spins: Bytes, neighbors: I32s, k: i32): v128 {
  return i8x16.add(spins.vector(load<i32>(neighbors.address(k))), spins.vector(load<i32>(neighbors.address(k), 4)));
}

/** @inline */
function sumAround(spins: Bytes, neighbors: I32s, width: i32): v128 {
  let around = i8x16.add(twoSpins(spins, neighbors, 0), twoSpins(spins, neighbors, 2));
  if (width > 4) around = i8x16.add(around, twoSpins(spins, neighbors, 4));
  if (width > 6) for (let k = 6; k < width; k += 2) around = i8x16.add(around, twoSpins(spins, neighbors, k));
  return around;
}

/** Adds sixteen bytes to sixteen 32-bit totals. @inline */
function addBytes(totals: I32s, bytes: v128): void {
  const low = i16x8.extend_low_i8x16_s(bytes);
  const high = i16x8.extend_high_i8x16_s(bytes);
  totals.setVector(0, i32x4.add(totals.vector(0), i32x4.extend_low_i16x8_s(low)));
  totals.setVector(4, i32x4.add(totals.vector(4), i32x4.extend_high_i16x8_s(low)));
  totals.setVector(8, i32x4.add(totals.vector(8), i32x4.extend_low_i16x8_s(high)));
  totals.setVector(12, i32x4.add(totals.vector(12), i32x4.extend_high_i16x8_s(high)));
}

/** `values` where the mask is clear, and their negatives where it is set. @inline */
function negateWhere(values: v128, mask: v128): v128 {
  return i8x16.sub(v128.xor(values, mask), mask);
}

/** Inlined with `width` and `tally` as constants, which leaves the loop without branches. @inline */
function sweepAs(
  lattice: Lattice,
  width: i32,
  tally: Tally,
  fields: I16s,
  seed: u64,
  spins: Bytes,
  totals: I32s,
): void {
  const slopesLow = fields.vector(0);
  const slopesHigh = fields.vector(8);
  const offsetsLow = fields.vector(LANES);
  const offsetsHigh = fields.vector(LANES + 8);
  const logistic = lattice.logistic;
  const ones = i8x16.splat(1);
  const length = LANES * lattice.nSpots;
  // A byte holds the tallies of this many spots.
  const run = LANES * (tally === Tally.Concord ? 127 / width : 127);
  let neighbors = lattice.neighbors;
  let state = seed;
  for (let at = 0; at < length; ) {
    let counted = i8x16.splat(0);
    for (const end = min(length, at + run); at < end; at += LANES) {
      state = state * MULTIPLIER + INCREMENT;
      const variate = logistic.splat(i32(state >> 48));
      const around = sumAround(spins, neighbors, width);
      const fieldLow = i16x8.add_sat_s(i16x8.mul(i16x8.extend_low_i8x16_s(around), slopesLow), offsetsLow);
      const fieldHigh = i16x8.add_sat_s(i16x8.mul(i16x8.extend_high_i8x16_s(around), slopesHigh), offsetsHigh);
      const isLow = i8x16.narrow_i16x8_s(i16x8.gt_s(fieldLow, variate), i16x8.gt_s(fieldHigh, variate));
      const spin = v128.or(isLow, ones);
      if (tally === Tally.LowSpots) counted = i8x16.sub(counted, isLow);
      else counted = i8x16.add(counted, v128.andnot(negateWhere(around, isLow), i8x16.eq(spin, spins.vector(at))));
      spins.setVector(at, spin);
      neighbors = neighbors.from(width);
    }
    addBytes(totals, counted);
  }
}

/** Redraws every spin and adds to `totals`. `fields` has each gene's θ, and then each gene's ω0 - 1, in `UNIT`s. */
export function sweep(lattice: Lattice, tally: Tally, fields: I16s, seed: u64, spins: Bytes, totals: I32s): void {
  const width = lattice.width;
  if (tally === Tally.LowSpots) {
    if (width === 4) sweepAs(lattice, 4, Tally.LowSpots, fields, seed, spins, totals);
    else if (width === 6) sweepAs(lattice, 6, Tally.LowSpots, fields, seed, spins, totals);
    else sweepAs(lattice, width, Tally.LowSpots, fields, seed, spins, totals);
  } else if (width === 4) sweepAs(lattice, 4, Tally.Concord, fields, seed, spins, totals);
  else if (width === 6) sweepAs(lattice, 6, Tally.Concord, fields, seed, spins, totals);
  else sweepAs(lattice, width, Tally.Concord, fields, seed, spins, totals);
}

/** Writes each gene's concordant less its discordant edges, counted as they are listed. */
export function countAgreement(lattice: Lattice, spins: Bytes, totals: I32s): void {
  totals.clear(LANES);
  for (let spot = 0; spot < lattice.nSpots; spot++) {
    const around = sumAround(spins, lattice.neighbors.from(spot * lattice.width), lattice.width);
    addBytes(totals, negateWhere(around, i8x16.lt_s(spins.vector(LANES * spot), i8x16.splat(0))));
  }
}

export function countLowSpots(lattice: Lattice, spins: Bytes, totals: I32s): void {
  totals.clear(LANES);
  for (let spot = 0; spot < lattice.nSpots; spot++) addBytes(totals, i8x16.shr_u(spins.vector(LANES * spot), 7));
}
