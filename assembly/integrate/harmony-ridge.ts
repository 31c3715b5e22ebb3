// Harmony's mixture of experts. Within each cluster the original coordinates are regressed, with the weights R, on an
// intercept and an effect for each level, and the effects have ridge penalties. The normal equations need only
// each group's Σ R and Σ R z.
//
// The first column has the most levels. No cell has two of them, so their block of the equations is diagonal, and is
// eliminated first. What remains has an unknown for each other level and, last, the intercept. With one column that is
// a single equation, however many samples there are.
import { cholesky, choleskySolve } from "../linalg/cholesky";
import { addScaled, scale } from "../linalg/vector";
import { F32s, F64s, I32s } from "../span";

/** Keeps the intercept of an empty cluster at 0. */
const INTERCEPT_RIDGE: f64 = 1e-9;

/** The equations [diagonal cross; crossᵀ matrix] [main; rest] = [main; rest], solved in place. */
@unmanaged
class Equations {
  nMain: i32;
  nRest: i32;
  dims: i32;
  diagonal: F64s;
  cross: F64s;
  matrix: F64s;
  main: F64s;
  rest: F64s;
  column: F64s;
}

const HEADER = 8;

/** The length of a thread's `work`. @kernel */
export function ridgeWorkLength(nLevels: i32, nMain: i32, dims: i32): i32 {
  return HEADER + (nLevels + 1) * (nLevels - nMain + 2 + dims);
}

function clearEquations(work: F64s, nLevels: i32, nMain: i32, dims: i32, ridges: F64s): Equations {
  work.clear(ridgeWorkLength(nLevels, nMain, dims));
  const system = changetype<Equations>(work);
  const nRest = nLevels - nMain + 1;
  system.nMain = nMain;
  system.nRest = nRest;
  system.dims = dims;
  system.diagonal = work.from(HEADER);
  system.cross = system.diagonal.from(nMain);
  system.matrix = system.cross.from(nMain * nRest);
  system.main = system.matrix.from(nRest * nRest);
  system.rest = system.main.from(nMain * dims);
  system.column = system.rest.from(nRest * dims);
  for (let level = 0; level < nMain; level++) system.diagonal[level] = ridges[level];
  for (let i = 0; i < nRest; i++) system.matrix[i * nRest + i] = i < nRest - 1 ? ridges[nMain + i] : INTERCEPT_RIDGE;
  return system;
}

/** A group's unknown in the remaining system for a column. The intercept takes the place of the first. @inline */
function unknownOf(system: Equations, levels: I32s, column: i32): i32 {
  return column === 0 ? system.nRest - 1 : levels[column] - system.nMain;
}

function addGroup(system: Equations, levels: I32s, nColumns: i32, size: f64, sums: F64s): void {
  const dims = system.dims;
  const nRest = system.nRest;
  system.diagonal[levels[0]] += size;
  addScaled(system.main.from(levels[0] * dims), 1, sums, dims);
  for (let column = 0; column < nColumns; column++) {
    const i = unknownOf(system, levels, column);
    system.cross[levels[0] * nRest + i] += size;
    addScaled(system.rest.from(i * dims), 1, sums, dims);
    for (let other = 0; other < nColumns; other++) system.matrix[i * nRest + unknownOf(system, levels, other)] += size;
  }
}

/** False if rounding has left the equations singular. */
function solve(system: Equations): bool {
  const dims = system.dims;
  const nRest = system.nRest;
  for (let level = 0; level < system.nMain; level++) {
    const cross = system.cross.from(level * nRest);
    for (let i = 0; i < nRest; i++) {
      if (cross[i] === 0) continue;
      const factor = -cross[i] / system.diagonal[level];
      addScaled(system.matrix.from(i * nRest), factor, cross, nRest);
      addScaled(system.rest.from(i * dims), factor, system.main.from(level * dims), dims);
    }
  }
  if (cholesky(system.matrix, nRest, nRest) >= 0) return false;
  for (let dim = 0; dim < dims; dim++) {
    for (let i = 0; i < nRest; i++) system.column[i] = system.rest[i * dims + dim];
    choleskySolve(system.matrix, nRest, nRest, system.column);
    for (let i = 0; i < nRest; i++) system.rest[i * dims + dim] = system.column[i];
  }
  for (let level = 0; level < system.nMain; level++) {
    const effect = system.main.from(level * dims);
    for (let i = 0; i < nRest; i++)
      addScaled(effect, -system.cross[level * nRest + i], system.rest.from(i * dims), dims);
    scale(effect, 1 / system.diagonal[level], dims);
  }
  return true;
}

/** Fits the clusters `from` to `to`. `shifts` gets each group's summed effects; like `groupSums` it is groups × k × dims. @kernel */
export function fitBatchEffects(
  from: i32,
  to: i32,
  groupSizes: F64s,
  groupSums: F64s,
  groupLevels: I32s,
  nGroups: i32,
  nColumns: i32,
  nLevels: i32,
  nMain: i32,
  k: i32,
  dims: i32,
  ridges: F64s,
  work: F64s,
  shifts: F32s,
): void {
  for (let cluster = from; cluster < to; cluster++) {
    const system = clearEquations(work, nLevels, nMain, dims, ridges.from(cluster * nLevels));
    for (let group = 0, at = cluster; group < nGroups; group++, at += k) {
      addGroup(system, groupLevels.from(group * nColumns), nColumns, groupSizes[at], groupSums.from(at * dims));
    }
    const isSolved = solve(system);
    for (let group = 0, at = cluster; group < nGroups; group++, at += k) {
      const levels = groupLevels.from(group * nColumns);
      for (let dim = 0; dim < dims; dim++) {
        let shift = system.main[levels[0] * dims + dim];
        for (let column = 1; column < nColumns; column++)
          shift += system.rest[unknownOf(system, levels, column) * dims + dim];
        shifts[at * dims + dim] = isSolved ? f32(shift) : 0;
      }
    }
  }
}
