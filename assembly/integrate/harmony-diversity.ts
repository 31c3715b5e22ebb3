// How far each cluster's make-up is from that of all cells. O_lk is the weight in cluster k of the cells of level l,
// and E_lk what it would be were levels and clusters independent. Levels are numbered through all batch columns, and
// `groupLevels` (groups × columns) lists each group's.
import { F32s, F64s, I32s } from "../span";
import { Tile } from "./harmony-tiles";

/** The push for diversity is at most 2^θ once a batch overlaps the others by a quarter. */
const DAMPING: f64 = 3;
/** The share of a level's expected weight in a cluster that is added to its ridge penalty. */
const CAUTION: f64 = 0.1;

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

/** Writes one cluster's O for each level, and returns the cluster's weight. */
function sumLevels(
  groupSizes: F64s,
  groupLevels: I32s,
  nGroups: i32,
  nColumns: i32,
  nLevels: i32,
  k: i32,
  out: F64s,
): f64 {
  let total: f64 = 0;
  out.clear(nLevels);
  for (let group = 0; group < nGroups; group++) {
    const size = groupSizes[group * k];
    total += size;
    for (let column = 0; column < nColumns; column++) out[groupLevels[group * nColumns + column]] += size;
  }
  return total;
}

/**
 * How far each level is spread over the clusters as the other cells are: 1 if O = E, and 0 if it shares no cluster.
 * It is 1 less the total variation distance between the two distributions. `levelWork` is scratch for the levels.
 * @kernel
 */
export function measureOverlaps(
  groupSizes: F64s,
  groupLevels: I32s,
  nGroups: i32,
  nColumns: i32,
  nLevels: i32,
  k: i32,
  levelShares: F64s,
  levelWork: F64s,
  overlaps: F64s,
): void {
  let nCells: f64 = 0;
  overlaps.clear(nLevels);
  for (let cluster = 0; cluster < k; cluster++) {
    const total = sumLevels(groupSizes.from(cluster), groupLevels, nGroups, nColumns, nLevels, k, levelWork);
    nCells += total;
    for (let level = 0; level < nLevels; level++) {
      const share = levelShares[level];
      overlaps[level] += share < 1 ? min(levelWork[level] / share, (total - levelWork[level]) / (1 - share)) : total;
    }
  }
  for (let level = 0; level < nLevels; level++) overlaps[level] = max<f64>(0, overlaps[level] / nCells);
}

/**
 * Writes each cluster's ridge penalty for each level: λ + CAUTION × overlap × E. The paper has λ alone, which is
 * nothing beside a large cluster. A few strays of a batch, in a cell type that it lacks, then pass for its whole effect
 * there, and with each iteration the type moves closer to their own.
 * @kernel
 */
export function chooseRidges(
  groupSizes: F64s,
  nGroups: i32,
  nLevels: i32,
  k: i32,
  levelShares: F64s,
  overlaps: F64s,
  lambda: f64,
  ridges: F64s,
): void {
  for (let cluster = 0; cluster < k; cluster++) {
    let total: f64 = 0;
    for (let group = 0; group < nGroups; group++) total += groupSizes[group * k + cluster];
    for (let level = 0; level < nLevels; level++) {
      ridges[cluster * nLevels + level] = lambda + CAUTION * overlaps[level] * levelShares[level] * total;
    }
  }
}

/**
 * Writes each group's penalties to `out`, and returns the objective's term for diversity, -Σ O penalty. A level adds
 *
 *   θ ln((E + d E + 1) / (O + d E + 1)),   where d = DAMPING × overlap / (1 - overlap).
 *
 * With d = 0 this is the paper's, which grows without bound where a level is absent from a cluster. Batches that lie
 * far apart need that to meet. Once they have met, such a cluster is a cell type that the batch lacks, and d keeps the
 * batch's other cells from being dragged into it.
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
  overlaps: F64s,
  levelWork: F64s,
  out: F32s,
): f64 {
  let diversity: f64 = 0;
  for (let cluster = 0; cluster < k; cluster++) {
    const total = sumLevels(groupSizes.from(cluster), groupLevels, nGroups, nColumns, nLevels, k, levelWork);
    for (let level = 0; level < nLevels; level++) {
      const observed = levelWork[level];
      const expected = total * levelShares[level];
      const damping = (DAMPING * expected * overlaps[level]) / max<f64>(1 - overlaps[level], 1e-6) + 1;
      levelWork[level] = levelThetas[level] * Math.log((expected + damping) / (observed + damping));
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
