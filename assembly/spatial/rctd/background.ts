// A bin with a hundred of 3,000 genes spends nearly all its time on the sum of Q(0, rate) over all genes. Two shorter
// panels stand in for them while the solver moves. Scores, and the gradient of three types or more, use every gene.
import { F64s, I32s } from "../../span";
import { padded } from "./panel";

/** Lumps are squares on a grid of the two profiles' fourth roots, with this many steps up to their mean's. */
const STEPS_TO_MEAN: f64 = 8;
/** The grid's side. The last row and column take all that is 1,000 times the mean or more, and are not lumped. */
const SIDE = 46;

/** Where the pair of types a ≥ b stands among all pairs. @inline */
export function pairIndex(a: i32, b: i32): i32 {
  return ((a * (a + 1)) >> 1) + b;
}

/** The i32s of scratch that `rctdLumps` needs. @kernel */
export function rctdLumpGridLength(): i32 {
  return SIDE * SIDE;
}

/** @inline */
function gridStep(value: f64, mean: f64): i32 {
  return i32(Math.min(STEPS_TO_MEAN * Math.sqrt(Math.sqrt(value / mean)), SIDE - 1));
}

/**
 * Lumps the genes that have nearly the same values in both of two types, for each type a in a range and each b ≤ a.
 * A pair's `lumps` are `room` means of a, as many of b, and as many numbers of genes; they start as zeros. Means keep
 * the linear part of Q exact. A pair that needs more room gets the size 0.
 * @kernel
 */
export function rctdLumps(
  from: i32,
  to: i32,
  profiles: F64s,
  nGenes: i32,
  mean: f64,
  room: i32,
  grid: I32s,
  lumps: F64s,
  sizes: I32s,
): void {
  for (let a = from; a < to; a++) {
    for (let b = 0; b <= a; b++) {
      const pair = pairIndex(a, b);
      const first = profiles.from(a * padded(nGenes));
      const second = profiles.from(b * padded(nGenes));
      sizes[pair] = lumpPair(first, second, nGenes, mean, room, grid, lumps.from(3 * room * pair));
    }
  }
}

function lumpPair(first: F64s, second: F64s, nGenes: i32, mean: f64, room: i32, grid: I32s, lumps: F64s): i32 {
  const members = lumps.from(2 * room);
  let size = 0;
  grid.clear(SIDE * SIDE);
  for (let gene = 0; gene < nGenes; gene++) {
    const row = gridStep(first[gene], mean);
    const column = gridStep(second[gene], mean);
    const square = row * SIDE + column;
    if (grid[square] === 0 || max(row, column) === SIDE - 1) grid[square] = ++size;
    if (size > room) return 0;
    const lump = grid[square] - 1;
    lumps[lump] += first[gene];
    lumps[room + lump] += second[gene];
    members[lump] += 1;
  }
  for (let lump = 0; lump < size; lump++) {
    lumps[lump] /= members[lump];
    lumps[room + lump] /= members[lump];
  }
  return size;
}

/**
 * A systematic sample of at most `room` genes for the Hessian, each weighted by the inverse of its chance. Chances
 * follow a gene's largest value, as its part in the Hessian roughly does. `sample` is types × room, and then the
 * weights; it starts as zeros.
 * @kernel
 */
export function rctdSampleGenes(profiles: F64s, nGenes: i32, nTypes: i32, room: i32, peaks: F64s, sample: F64s): void {
  const stride = padded(nGenes);
  for (let gene = 0; gene < nGenes; gene++) {
    peaks[gene] = 0;
    for (let type = 0; type < nTypes; type++) peaks[gene] = Math.max(peaks[gene], profiles[type * stride + gene]);
  }
  const certain = certainFrom(peaks, nGenes, room);
  let size = 0;
  let owed = 0.5;
  for (let gene = 0; gene < nGenes && size < room; gene++) {
    const chance = Math.min(1, peaks[gene] / certain);
    owed += chance;
    if (!(owed >= 1)) continue;
    owed -= 1;
    for (let type = 0; type < nTypes; type++) sample[type * room + size] = profiles[type * stride + gene];
    sample[nTypes * room + size++] = 1 / chance;
  }
}

/** The peak from which a gene is always taken, so that the chances add up to `room`. */
function certainFrom(peaks: F64s, nGenes: i32, room: i32): f64 {
  let limit = Infinity;
  while (true) {
    let taken = 0;
    let rest = 0.0;
    for (let gene = 0; gene < nGenes; gene++) {
      if (peaks[gene] >= limit) taken++;
      else rest += peaks[gene];
    }
    const next = rest / f64(room - taken);
    if (!(next < limit && next > 0)) return limit;
    limit = next;
  }
}
