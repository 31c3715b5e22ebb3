// Lanczos on U'AU with the rows of U shuffled, for eight shuffles at once: one to a lane. A step costs a product with U and
// one with U', where forming the matrix would cost one for each column. The products are of 16-bit integers, which is
// twice as fast and moves an eigenvalue far less than another shuffle does. No line of U and no vector is longer than
// LENGTH, so no sum overflows. Sizes are padded with zeros to multiples of 4.
import { mulAddF32x4 } from "../../linalg/vector";
import { F32s, F64s, I16s, I32s } from "../../span";

const LANES = 8;
const LENGTH: f32 = 32000;

/** Rounds U × `factor` into `byRows` and `byColumns`, whose lines are `rowStride` and `columnStride` apart. @kernel */
export function quantizeWhitened(
  from: i32,
  to: i32,
  whitened: F64s,
  width: i32,
  factor: f64,
  byRows: I16s,
  rowStride: i32,
  byColumns: I16s,
  columnStride: i32,
): void {
  for (let spot = from; spot < to; spot++) {
    for (let column = 0; column < width; column++) {
      const value = i16(nearest(factor * LENGTH * whitened[spot * width + column]));
      byRows[spot * rowStride + column] = value;
      byColumns[column * columnStride + spot] = value;
    }
  }
}

/**
 * Rounds the lanes of `x` to vectors of LENGTH, with consecutive entries of a lane in pairs. `units` gets what
 * undoes this and the `factor` of the matrix.
 * @kernel
 */
export function quantizeLanes(x: F32s, length: i32, factor: f32, pairs: I32s, units: F32s): void {
  const end = length * LANES;
  for (let half = 0; half < LANES; half += 4) {
    let squares = f32x4.splat(1e-30);
    for (let at = half; at < end; at += LANES) squares = mulAddF32x4(x.vector(at), x.vector(at), squares);
    const scales = f32x4.div(f32x4.splat(LENGTH), f32x4.sqrt(squares));
    units.setVector(half, f32x4.div(f32x4.splat(1 / (factor * LENGTH)), scales));
    for (let at = 0; at < end; at += 2 * LANES) {
      const first = i32x4.trunc_sat_f32x4_s(f32x4.nearest(f32x4.mul(x.vector(at + half), scales)));
      const second = i32x4.trunc_sat_f32x4_s(f32x4.nearest(f32x4.mul(x.vector(at + LANES + half), scales)));
      pairs.setVector(at / 2 + half, i16x8.shuffle(first, second, 0, 8, 2, 10, 4, 12, 6, 14));
    }
  }
}

/** @inline */
function addPairs(sums: v128, a: v128, b: v128): v128 {
  return i32x4.add(sums, i32x4.dot_i16x8_s(a, b));
}

/** @inline */
function storeLine(out: F32s, low: v128, high: v128, units: F32s): void {
  out.setVector(0, f32x4.mul(f32x4.convert_i32x4_s(low), units.vector(0)));
  out.setVector(4, f32x4.mul(f32x4.convert_i32x4_s(high), units.vector(4)));
}

/** out = matrix × the lanes of `quantizeLanes`, for groups of four lines, whose sums stay in registers. @kernel */
export function multiplyLanes(
  from: i32,
  to: i32,
  matrix: I16s,
  length: i32,
  pairs: I32s,
  units: F32s,
  out: F32s,
): void {
  const line = usize(length) << 1;
  const end = pairs.address((length / 2) * LANES);
  for (let first = 4 * from; first < 4 * to; first += 4) {
    let low0 = i32x4.splat(0);
    let high0 = i32x4.splat(0);
    let low1 = i32x4.splat(0);
    let high1 = i32x4.splat(0);
    let low2 = i32x4.splat(0);
    let high2 = i32x4.splat(0);
    let low3 = i32x4.splat(0);
    let high3 = i32x4.splat(0);
    for (let at = matrix.address(first * length), lanes = pairs.address(); lanes !== end; at += 4, lanes += 32) {
      const low = v128.load(lanes);
      const high = v128.load(lanes, 16);
      let pair = v128.load32_splat(at);
      low0 = addPairs(low0, pair, low);
      high0 = addPairs(high0, pair, high);
      pair = v128.load32_splat(at + line);
      low1 = addPairs(low1, pair, low);
      high1 = addPairs(high1, pair, high);
      pair = v128.load32_splat(at + 2 * line);
      low2 = addPairs(low2, pair, low);
      high2 = addPairs(high2, pair, high);
      pair = v128.load32_splat(at + 3 * line);
      low3 = addPairs(low3, pair, low);
      high3 = addPairs(high3, pair, high);
    }
    storeLine(out.from(first * LANES), low0, high0, units);
    storeLine(out.from((first + 1) * LANES), low1, high1, units);
    storeLine(out.from((first + 2) * LANES), low2, high2, units);
    storeLine(out.from((first + 3) * LANES), low3, high3, units);
  }
}

/** Gives each node its row in each shuffle: in shuffle s the node i holds the row `shuffles[s × nSpots + i]`. @kernel */
export function shuffleLanes(from: i32, to: i32, shuffles: I32s, nSpots: i32, patterns: F32s, placed: F32s): void {
  for (let node = from; node < to; node++)
    for (let lane = 0; lane < LANES; lane++)
      placed[node * LANES + lane] = patterns[shuffles[lane * nSpots + node] * LANES + lane];
}

/** Writes A × placed back to the rows that it came from. `placed` has as many entries again, as scratch. @kernel */
export function smoothShuffled(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  shuffles: I32s,
  nSpots: i32,
  placed: F32s,
  smoothed: F32s,
): void {
  for (let node = from; node < to; node++) {
    let low = f32x4.splat(0);
    let high = low;
    for (let edge = offsets[node], end = offsets[node + 1]; edge < end; edge++) {
      const weight = f32x4.splat(f32(weights[edge]));
      const neighbor = placed.from(targets[edge] * LANES);
      low = mulAddF32x4(weight, neighbor.vector(0), low);
      high = mulAddF32x4(weight, neighbor.vector(4), high);
    }
    const sums = placed.from((nSpots + node) * LANES);
    sums.setVector(0, low);
    sums.setVector(4, high);
    for (let lane = 0; lane < LANES; lane++) smoothed[shuffles[lane * nSpots + node] * LANES + lane] = sums[lane];
  }
}

/**
 * Moves `vectors` and `previous` on by one step, given the `products` of `vectors`, and writes entry `step` of each lane's
 * `diagonals` and `offDiagonals`, which are `stride` apart. The extreme eigenvalues need no reorthogonalisation (Paige 1980).
 * @kernel
 */
export function advanceLanes(
  step: i32,
  width: i32,
  products: F32s,
  vectors: F32s,
  previous: F32s,
  stride: i32,
  diagonals: F64s,
  offDiagonals: F64s,
): void {
  const end = width * LANES;
  for (let lane = 0; lane < LANES; lane++) {
    const entry = lane * stride + step;
    const coupling = step > 0 ? offDiagonals[entry - 1] : 0;
    let alpha = 0.0;
    for (let at = lane; at < end; at += LANES) alpha += products[at] * vectors[at];
    let squares = 0.0;
    for (let at = lane; at < end; at += LANES) {
      products[at] -= f32(alpha * vectors[at] + coupling * previous[at]);
      squares += products[at] * products[at];
    }
    const beta = Math.sqrt(squares);
    for (let at = lane; at < end; at += LANES) {
      previous[at] = vectors[at];
      vectors[at] = beta > 0 ? f32(products[at] / beta) : 0;
    }
    diagonals[entry] = alpha;
    offDiagonals[entry] = beta;
  }
}
