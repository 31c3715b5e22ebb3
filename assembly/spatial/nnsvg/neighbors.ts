// Each spot's nearest among the spots before it, and the distances within that set.
//
// A spot's set has `size` places: its neighbours, then itself. Spots lie side by side in tiles of `TILE`, so place p of
// a spot is at `slot(spot, size, p)`. A place without a neighbour holds the spot itself, at an infinite distance.
import { mix } from "../../math/random";
import { F64s, I32s } from "../../span";
import { squaredDistance } from "../distance";

export const TILE = 8;

/** @inline */
function slot(spot: i32, size: i32, place: i32): i32 {
  return ((spot / TILE) * size + place) * TILE + (spot % TILE);
}

/** Keeps the nearest first. Of two equally near, the earlier spot wins. */
function offer(found: I32s, squares: F64s, wanted: i32, spot: i32, square: f64): void {
  let at = wanted;
  for (; at > 0 && (square < squares[at - 1] || (square === squares[at - 1] && spot < found[(at - 1) * TILE])); at--) {
    if (at === wanted) continue;
    squares[at] = squares[at - 1];
    found[at * TILE] = found[(at - 1) * TILE];
  }
  if (at === wanted) return;
  squares[at] = square;
  found[at * TILE] = spot;
}

/**
 * Fills the sets of one sample's `count` spots, which `byX` lists from left to right, by looking to either side until
 * x alone is too far. `gaps` gets the distance to the nearest earlier spot.
 * @kernel
 */
export function findEarlierNeighbors(
  from: i32,
  to: i32,
  byX: I32s,
  count: i32,
  points: F64s,
  dims: i32,
  size: i32,
  squares: F64s,
  sets: I32s,
  gaps: F64s,
): void {
  const wanted = size - 1;
  for (let rank = from; rank < to; rank++) {
    const spot = byX[rank];
    const found = sets.from(slot(spot, size, 0));
    for (let place = 0; place < size; place++) found[place * TILE] = spot;
    for (let place = 0; place < wanted; place++) squares[place] = Infinity;
    for (let step = 1, open = true; open; step++) {
      open = false;
      for (let at = rank - step; at <= rank + step; at += 2 * step) {
        if (at < 0 || at >= count) continue;
        const other = byX[at];
        const across = points[other * dims] - points[spot * dims];
        if (across * across > squares[wanted - 1]) continue;
        open = true;
        if (other < spot) offer(found, squares, wanted, other, squaredDistance(points, dims, spot, other));
      }
    }
    gaps[spot] = Math.sqrt(squares[0]);
  }
}

/**
 * Writes for each pair of places in a set, by rows of the lower triangle, where its distance stands in `distances`.
 * Each value is there once, so a likelihood takes few exponentials: on a lattice, hardly any. `distances[0]` is
 * infinite. `table` is a hash table of `mask` + 1 zeros at first. A spot's `lift` is added to all its distances.
 * Returns the new number of distances.
 * @kernel
 */
export function indexDistances(
  from: i32,
  to: i32,
  sets: I32s,
  size: i32,
  points: F64s,
  dims: i32,
  lift: F64s,
  unit: f64,
  table: I32s,
  mask: i32,
  pairs: I32s,
  distances: F64s,
  nDistances: i32,
): i32 {
  for (let spot = from; spot < to; spot++) {
    const members = sets.from(slot(spot, size, 0));
    const own = pairs.from(slot(spot, (size * (size - 1)) / 2, 0));
    for (let row = 1, pair = 0; row < size; row++) {
      for (let column = 0; column < row; column++, pair++) {
        const a = members[row * TILE];
        const b = members[column * TILE];
        if (b === spot || (a === spot && row < size - 1)) continue;
        const distance = (Math.sqrt(squaredDistance(points, dims, a, b)) + (lift[a] + lift[b])) / unit;
        let at = i32(mix(reinterpret<u64>(distance))) & mask;
        while (table[at] !== 0 && distances[table[at]] !== distance) at = (at + 1) & mask;
        if (table[at] === 0) {
          table[at] = nDistances;
          distances[nDistances++] = distance;
        }
        own[pair * TILE] = table[at];
      }
    }
  }
  return nDistances;
}
