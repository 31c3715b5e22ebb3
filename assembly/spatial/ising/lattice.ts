// The graph as a sweep reads it. A sweep visits the spots in order, and each waits only for its earlier neighbours, so
// any order that keeps neighbours in sequence samples the same thing. Spots are put into waves that have no edge within
// them: the processor then works on several at once, where row by row each would wait for the one before.
import { I32s } from "../../span";

/** Genes side by side, a byte each: one vector a spot. */
export const LANES = 16;

/** Gives each spot a wave, from zeros, after those of its earlier neighbours. Returns the largest degree. @kernel */
export function findWaves(nSpots: i32, offsets: I32s, targets: I32s, waves: I32s): i32 {
  let degree = 0;
  for (let spot = 0; spot < nSpots; spot++) {
    const end = offsets[spot + 1];
    degree = max(degree, end - offsets[spot]);
    for (let edge = offsets[spot]; edge < end; edge++)
      if (targets[edge] < spot) waves[spot] = max(waves[spot], waves[targets[edge]] + 1);
    // In a directed graph the later spot may not list this one.
    for (let edge = offsets[spot]; edge < end; edge++)
      if (targets[edge] > spot) waves[targets[edge]] = max(waves[targets[edge]], waves[spot] + 1);
  }
  return degree;
}

/**
 * Writes `width` neighbours for each place in `order`, as byte offsets into the spins. Spare ones point past the last
 * spot, at spins of 0. `places` is scratch.
 * @kernel
 */
export function listIsingNeighbors(
  nSpots: i32,
  offsets: I32s,
  targets: I32s,
  order: I32s,
  width: i32,
  places: I32s,
  neighbors: I32s,
): void {
  for (let place = 0; place < nSpots; place++) places[order[place]] = place;
  for (let place = 0; place < nSpots; place++) {
    const spot = order[place];
    for (let k = 0, edge = offsets[spot]; k < width; k++, edge++) {
      const isNeighbor = edge < offsets[spot + 1] && targets[edge] !== spot;
      neighbors[place * width + k] = LANES * (isNeighbor ? places[targets[edge]] : nSpots);
    }
  }
}
