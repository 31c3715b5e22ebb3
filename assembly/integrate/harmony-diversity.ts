// How far each cluster's make-up is from that of all cells. O_lk is the weight in cluster k of the cells of level l,
// and E_lk what it would be were levels and clusters independent. Levels are numbered through all batch columns, and
// `groupLevels` (groups × columns) lists each group's.
import { F32s, F64s, I32s } from "../span";
import { Tile } from "./harmony-tiles";

/** Adds `sign` × the sizes of the chosen tiles to `groupSizes`, which is groups × k. @kernel */
export function countHarmonyTiles(
  chosen: I32s,
  count: i32,
  tiles: I32s,
  k: i32,
  tileSizes: F32s,
  sign: f64,
  groupSizes: F64s,
): void {
  for (let at = 0; at < count; at++) {
    const sizes = tileSizes.from(chosen[at] * k);
    const totals = groupSizes.from(Tile.at(tiles, chosen[at]).group * k);
    for (let cluster = 0; cluster < k; cluster++) totals[cluster] += sign * sizes[cluster];
  }
}

/**
 * Writes each group's penalties, Σ θ_l ln((2 E_lk + 1) / (O_lk + E_lk + 1)), to `out`, and returns the objective's term
 * for diversity, -Σ O penalty. `levelShares` is each level's share of the cells, and `levelWork` scratch for the levels.
 *
 * The paper has (E + 1) / (O + 1). Where a batch lacks a cell type that grows without bound, and drags the batch's
 * other cells into the type's clusters. This ratio is also 1 where O = E, but stays below 2.
 * @kernel
 */
export function penalizeCrowding(
  groupSizes: F64s,
  groupLevels: I32s,
  nGroups: i32,
  nColumns: i32,
  nLevels: i32,
  k: i32,
  levelShares: F64s,
  levelThetas: F64s,
  levelWork: F64s,
  out: F32s,
): f64 {
  let diversity: f64 = 0;
  for (let cluster = 0; cluster < k; cluster++) {
    let total: f64 = 0;
    levelWork.clear(nLevels);
    for (let group = 0; group < nGroups; group++) {
      const size = groupSizes[group * k + cluster];
      total += size;
      for (let column = 0; column < nColumns; column++) levelWork[groupLevels[group * nColumns + column]] += size;
    }
    for (let level = 0; level < nLevels; level++) {
      const observed = levelWork[level];
      const expected = total * levelShares[level];
      levelWork[level] = levelThetas[level] * Math.log((2 * expected + 1) / (observed + expected + 1));
      diversity -= observed * levelWork[level];
    }
    for (let group = 0; group < nGroups; group++) {
      let penalty: f64 = 0;
      for (let column = 0; column < nColumns; column++) penalty += levelWork[groupLevels[group * nColumns + column]];
      out[group * k + cluster] = f32(penalty);
    }
  }
  return diversity;
}
