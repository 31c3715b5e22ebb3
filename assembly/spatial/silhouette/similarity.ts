// The similarity of two spots is decay^(M - 1), where M is the geometric mean of the ranks that each has among the
// other's neighbours. Both matrices are spots × spots, by rows.
import { sumF32x4 } from "../../linalg/vector";
import { expF32x4 } from "../../math/exp-log";
import { sortF64 } from "../../math/sort";
import { Bytes, F32s, F64s, I32s, U16s } from "../../span";

/** Similarities below e^-40 become 0: no score can show them, and subnormal numbers are slow. */
const NEGLIGIBLE_LOG: f32 = -40;

/**
 * Twice the rank of each spot by distance from spot i, so that the mean rank of a tie is whole. Spot i has rank 1.
 * Spots of other samples get 0. `distances` and `order` have room for `nSpots`, and `scratch` for their sort.
 * @kernel
 */
export function rankByDistance(
  from: i32,
  to: i32,
  positions: F64s,
  dims: i32,
  samples: I32s,
  nSpots: i32,
  distances: F64s,
  order: I32s,
  scratch: Bytes,
  ranks: U16s,
): void {
  for (let spot = from; spot < to; spot++) {
    for (let other = 0; other < nSpots; other++) {
      let squares = 0.0;
      for (let dim = 0; dim < dims; dim++) {
        const gap = positions[spot * dims + dim] - positions[other * dims + dim];
        squares += gap * gap;
      }
      distances[other] = samples[other] === samples[spot] ? Math.sqrt(squares) : Infinity;
    }
    sortF64(distances, nSpots, order, scratch);
    const row = ranks.from(spot * nSpots);
    for (let first = 0, end = 0; first < nSpots; first = end) {
      while (end < nSpots && distances[end] === distances[first]) end++;
      const rank = distances[first] < Infinity ? first + end + 1 : 0;
      for (let at = first; at < end; at++) row[order[at]] = u16(rank);
    }
  }
}

/** Fills rows of `similarity`, which are `stride` apart (a multiple of 4) with a diagonal of 0, and sums them. @kernel */
export function rankSimilarity(
  from: i32,
  to: i32,
  ranks: U16s,
  nSpots: i32,
  stride: i32,
  decay: f64,
  similarity: F32s,
  totals: F32s,
): void {
  for (let spot = from; spot < to; spot++) similarity.from(spot * stride).clear(stride);
  // A chunk's rows advance together, so that the column of ranks is read along cache lines.
  for (let other = 0; other < nSpots; other++) {
    for (let spot = from; spot < to; spot++) {
      const product = f32(ranks[spot * nSpots + other]) * f32(ranks[other * nSpots + spot]);
      similarity[spot * stride + other] = spot === other ? 0 : product;
    }
  }
  const logDecay = f32x4.splat(f32(Math.log(decay)));
  const lowest = f32x4.splat(NEGLIGIBLE_LOG);
  for (let spot = from; spot < to; spot++) {
    const row = similarity.from(spot * stride);
    let total = 0.0;
    for (let other = 0; other < stride; other += 4) {
      const products = row.vector(other);
      const mutualRanks = f32x4.mul(f32x4.sqrt(products), f32x4.splat(0.5));
      const logs = f32x4.mul(f32x4.sub(mutualRanks, f32x4.splat(1)), logDecay);
      const counts = v128.and(f32x4.gt(products, f32x4.splat(0)), f32x4.gt(logs, lowest));
      const values = v128.and(expF32x4(f32x4.pmax(logs, lowest)), counts);
      row.setVector(other, values);
      total += sumF32x4(values);
    }
    totals[spot] = f32(total);
  }
}
