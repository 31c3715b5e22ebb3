// Harmony's passes over the cells (Korsunsky et al. 2019, Nat. Methods 16:1289). With unit vectors z for cells and y
// for centres, cell i belongs to cluster k with the weight
//
//   R_ik ∝ exp(-2 (1 - y_k · z_i) / σ + Σ penalty_lk),   summed over the cell's level l in each batch column.
//
// Cells are sorted into tiles. All cells of a tile are of one group (the same level in every column) and one block
// (updated together), so they share their penalties, and all the heavy work is products of small dense matrices.
// R is never stored: any pass can compute it again from the centres and its block's penalties.
import { addProduct, PRODUCT_SCRATCH_BYTES } from "../linalg/product";
import { mulAddF32x4, sumF32x4 } from "../linalg/vector";
import { expF32x4 } from "../math/exp-log";
import { Bytes, F32s, F64s, I32s } from "../span";

/** Keeps the weights clear of subnormal numbers, which are slow. */
const LEAST_LOGIT: f32 = -40;
/** The penalty of the places that fill up the last vector. */
const NEVER: f32 = -1e4;

/** A row of `tiles`. */
@unmanaged
export class Tile {
  first: i32;
  count: i32;
  group: i32;
  block: i32;

  @inline
  static at(tiles: I32s, index: i32): Tile {
    return changetype<Tile>(tiles.from(4 * index));
  }
}

/** What every pass reads, and a thread's scratch. The arrays of the scratch follow it in memory. */
@unmanaged
class Pass {
  dims: i32;
  k: i32;
  /** k, rounded up to whole vectors: the distance between the rows of `weights`. */
  width: i32;
  product: Bytes;
  penalty: F32s;
  /** R of one tile, cells × width. */
  weights: F32s;
  /** k × dims. */
  sums: F32s;
}

const HEADER_BYTES = 64;

/** The bytes of a thread's `scratch`. @kernel */
export function harmonyScratchBytes(k: i32, dims: i32, tileSize: i32): i32 {
  return HEADER_BYTES + PRODUCT_SCRATCH_BYTES + 4 * (k + 4) * (1 + dims + tileSize);
}

function beginPass(scratch: Bytes, k: i32, dims: i32): Pass {
  const pass = changetype<Pass>(scratch);
  pass.dims = dims;
  pass.k = k;
  pass.width = (k + 3) & -4;
  pass.product = scratch.from(HEADER_BYTES);
  pass.penalty = pass.product.from(PRODUCT_SCRATCH_BYTES).as<f32>();
  pass.sums = pass.penalty.from(pass.width);
  pass.weights = pass.sums.from(pass.width * dims);
  return pass;
}

/** Turns one cell's cosines into R, and returns Σ R (distance / σ + ln R). */
function toWeights(row: F32s, penalty: F32s, width: i32, sharpness: f32): f64 {
  const slope = f32x4.splat(sharpness);
  let highest = f32x4.splat(NEVER);
  for (let at = 0; at < width; at += 4) {
    const logit = mulAddF32x4(f32x4.sub(row.vector(at), f32x4.splat(1)), slope, penalty.vector(at));
    row.setVector(at, logit);
    highest = f32x4.pmax(highest, logit);
  }
  highest = f32x4.pmax(highest, f32x4.shuffle(highest, highest, 2, 3, 0, 1));
  highest = f32x4.pmax(highest, f32x4.shuffle(highest, highest, 1, 0, 3, 2));
  let totals = f32x4.splat(0);
  let penalties = totals;
  for (let at = 0; at < width; at += 4) {
    const odds = expF32x4(f32x4.pmax(f32x4.sub(row.vector(at), highest), f32x4.splat(LEAST_LOGIT)));
    row.setVector(at, odds);
    totals = f32x4.add(totals, odds);
    penalties = mulAddF32x4(odds, penalty.vector(at), penalties);
  }
  const total = sumF32x4(totals);
  const share = f32x4.splat(1 / total);
  for (let at = 0; at < width; at += 4) row.setVector(at, f32x4.mul(row.vector(at), share));
  return f64(sumF32x4(penalties) / total - f32x4.extract_lane(highest, 0) - Mathf.log(total));
}

/** Fills `pass.weights`, and returns the tile's part of the objective without diversity. */
function weighTile(
  pass: Pass,
  tile: Tile,
  directions: F32s,
  centers: F32s,
  penalties: F32s,
  nGroups: i32,
  sigma: f64,
): f64 {
  const dims = pass.dims;
  const k = pass.k;
  const width = pass.width;
  pass.penalty.copyFrom(penalties.from((tile.block * nGroups + tile.group) * k), k);
  for (let at = k; at < width; at++) pass.penalty[at] = NEVER;
  pass.weights.clear(tile.count * width);
  const cells = directions.from(tile.first * dims);
  addProduct<f32>(pass.weights, width, 1, cells, dims, 1, centers, 1, dims, tile.count, dims, k, pass.product);
  let objective: f64 = 0;
  for (let cell = 0; cell < tile.count; cell++) {
    objective += toWeights(pass.weights.from(cell * width), pass.penalty, width, f32(2 / sigma));
  }
  return sigma * objective;
}

/** total += Rᵀ points, for the tile's rows of `points`. */
function addWeighted(pass: Pass, tile: Tile, points: F32s, total: F64s): void {
  const dims = pass.dims;
  const sums = pass.sums;
  const length = pass.k * dims;
  const cells = points.from(tile.first * dims);
  sums.clear(length);
  addProduct<f32>(sums, dims, 1, pass.weights, 1, pass.width, cells, dims, 1, pass.k, tile.count, dims, pass.product);
  let at = 0;
  for (; at + 2 <= length; at += 2) {
    total.setVector(at, f64x2.add(total.vector(at), f64x2.promote_low_f32x4(v128.load64_zero(sums.address(at)))));
  }
  if (at < length) total[at] += sums[at];
}

/** Σ R of each cluster. */
function sumWeights(pass: Pass, count: i32, out: F32s): void {
  const width = pass.width;
  for (let at = 0; at < width; at += 4) {
    let total = f32x4.splat(0);
    for (let cell = 0; cell < count; cell++) total = f32x4.add(total, pass.weights.vector(cell * width + at));
    pass.sums.setVector(at, total);
  }
  out.copyFrom(pass.sums, pass.k);
}

/** Scales points to length 1, in place or not. A point at the origin stays there. @kernel */
export function toDirections(from: i32, to: i32, points: F32s, dims: i32, directions: F32s): void {
  for (let at = from * dims; at < to * dims; at += dims) {
    let squares: f64 = 0;
    for (let dim = 0; dim < dims; dim++) squares += f64(points[at + dim]) * f64(points[at + dim]);
    const factor = squares > 0 ? 1 / Math.sqrt(squares) : 0;
    for (let dim = 0; dim < dims; dim++) directions[at + dim] = f32(factor * points[at + dim]);
  }
}

/**
 * Assigns the cells of the tiles `chosen[from, to)` to clusters. Writes each tile's Σ R to `tileSizes`, and adds to
 * `centerSums` (Rᵀ directions) and the objective. `penalties` is blocks × groups × k.
 * @kernel
 */
export function assignHarmonyTiles(
  from: i32,
  to: i32,
  chosen: I32s,
  tiles: I32s,
  directions: F32s,
  dims: i32,
  k: i32,
  centers: F32s,
  penalties: F32s,
  nGroups: i32,
  sigma: f64,
  scratch: Bytes,
  tileSizes: F32s,
  centerSums: F64s,
  objective: F64s,
): void {
  const pass = beginPass(scratch, k, dims);
  for (let at = from; at < to; at++) {
    const tile = Tile.at(tiles, chosen[at]);
    objective[0] += weighTile(pass, tile, directions, centers, penalties, nGroups, sigma);
    sumWeights(pass, tile.count, tileSizes.from(chosen[at] * k));
    addWeighted(pass, tile, directions, centerSums);
  }
}

/** Adds Rᵀ original to `sums`, for the tiles `chosen[from, to)`. @kernel */
export function sumHarmonyTiles(
  from: i32,
  to: i32,
  chosen: I32s,
  tiles: I32s,
  directions: F32s,
  dims: i32,
  k: i32,
  centers: F32s,
  penalties: F32s,
  nGroups: i32,
  sigma: f64,
  scratch: Bytes,
  original: F32s,
  sums: F64s,
): void {
  const pass = beginPass(scratch, k, dims);
  for (let at = from; at < to; at++) {
    const tile = Tile.at(tiles, chosen[at]);
    weighTile(pass, tile, directions, centers, penalties, nGroups, sigma);
    addWeighted(pass, tile, original, sums);
  }
}

/**
 * corrected = original - R shifts, where `shifts` is groups × k × dims. Renews the directions, and adds to
 * `centerSums` with the new directions and the old R.
 * @kernel
 */
export function correctHarmonyTiles(
  from: i32,
  to: i32,
  tiles: I32s,
  directions: F32s,
  dims: i32,
  k: i32,
  centers: F32s,
  penalties: F32s,
  nGroups: i32,
  sigma: f64,
  scratch: Bytes,
  original: F32s,
  shifts: F32s,
  corrected: F32s,
  centerSums: F64s,
): void {
  const pass = beginPass(scratch, k, dims);
  for (let index = from; index < to; index++) {
    const tile = Tile.at(tiles, index);
    weighTile(pass, tile, directions, centers, penalties, nGroups, sigma);
    const cells = corrected.from(tile.first * dims);
    const shift = shifts.from(tile.group * k * dims);
    cells.copyFrom(original.from(tile.first * dims), tile.count * dims);
    addProduct<f32>(cells, dims, -1, pass.weights, pass.width, 1, shift, dims, 1, tile.count, k, dims, pass.product);
    toDirections(tile.first, tile.first + tile.count, corrected, dims, directions);
    addWeighted(pass, tile, directions, centerSums);
  }
}
