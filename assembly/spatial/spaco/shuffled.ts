// Lanczos on U'AU with the rows of U shuffled, for eight shuffles at once: one to a lane of two vectors. A step costs two
// passes over U, where forming the matrix would cost one for each column. U is spots × width; both are padded with
// zeros to multiples of 4. Every other array has eight lanes to an entry.
import { mulAddF32x4 } from "../../linalg/vector";
import { F32s, F64s, I32s } from "../../span";

const LANES = 8;
/** Rows of U that stay in the cache while all their columns are visited. */
const ROW_BLOCK = 32;

/** out[line] += Σ u[line × lineStep + i × step] x[i] for four lines, with the sums in registers. */
function addFourLines(u: F32s, lineStep: i32, step: i32, x: F32s, count: i32, out: F32s): void {
  let low0 = out.vector(0);
  let high0 = out.vector(4);
  let low1 = out.vector(8);
  let high1 = out.vector(12);
  let low2 = out.vector(16);
  let high2 = out.vector(20);
  let low3 = out.vector(24);
  let high3 = out.vector(28);
  const line = usize(lineStep) << 2;
  const end = x.address(count * LANES);
  for (let at = u.address(), lanes = x.address(); lanes !== end; at += usize(step) << 2, lanes += 32) {
    const low = v128.load(lanes);
    const high = v128.load(lanes, 16);
    let value = v128.load32_splat(at);
    low0 = mulAddF32x4(value, low, low0);
    high0 = mulAddF32x4(value, high, high0);
    value = v128.load32_splat(at + line);
    low1 = mulAddF32x4(value, low, low1);
    high1 = mulAddF32x4(value, high, high1);
    value = v128.load32_splat(at + 2 * line);
    low2 = mulAddF32x4(value, low, low2);
    high2 = mulAddF32x4(value, high, high2);
    value = v128.load32_splat(at + 3 * line);
    low3 = mulAddF32x4(value, low, low3);
    high3 = mulAddF32x4(value, high, high3);
  }
  out.setVector(0, low0);
  out.setVector(4, high0);
  out.setVector(8, low1);
  out.setVector(12, high1);
  out.setVector(16, low2);
  out.setVector(20, high2);
  out.setVector(24, low3);
  out.setVector(28, high3);
}

/** patterns = U v, for groups of four spots. @kernel */
export function expandLanes(from: i32, to: i32, whitened: F32s, width: i32, vectors: F32s, patterns: F32s): void {
  for (let spot = 4 * from; spot < 4 * to; spot += 4) {
    patterns.from(spot * LANES).clear(4 * LANES);
    addFourLines(whitened.from(spot * width), width, 1, vectors, width, patterns.from(spot * LANES));
  }
}

/** smoothed = A patterns, where in shuffle s the node i holds the row `shuffles[s × nSpots + i]`. @kernel */
export function smoothShuffled(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  shuffles: I32s,
  nSpots: i32,
  patterns: F32s,
  smoothed: F32s,
): void {
  for (let lane = 0; lane < LANES; lane++) {
    const rows = shuffles.from(lane * nSpots);
    const own = patterns.from(lane);
    for (let node = from; node < to; node++) {
      let total = 0.0;
      for (let edge = offsets[node], end = offsets[node + 1]; edge < end; edge++)
        total += weights[edge] * own[rows[targets[edge]] * LANES];
      smoothed[rows[node] * LANES + lane] = f32(total);
    }
  }
}

/** Adds these spots' part of U' smoothed to `products`. @kernel */
export function contractLanes(
  from: i32,
  to: i32,
  whitened: F32s,
  width: i32,
  smoothed: F32s,
  sums: F32s,
  products: F64s,
): void {
  sums.clear(width * LANES);
  for (let first = from; first < to; first += ROW_BLOCK) {
    const rows = whitened.from(first * width);
    const count = min(ROW_BLOCK, to - first);
    for (let column = 0; column < width; column += 4)
      addFourLines(rows.from(column), 1, width, smoothed.from(first * LANES), count, sums.from(column * LANES));
  }
  for (let at = 0; at < width * LANES; at++) products[at] += sums[at];
}

/**
 * Moves `vectors` and `previous` on by one step, given the `products` of `vectors`, and writes entry `step` of each lane's
 * `diagonals` and `offDiagonals`, which are `stride` apart. The extreme eigenvalues need no reorthogonalisation (Paige 1980).
 * @kernel
 */
export function advanceLanes(
  step: i32,
  width: i32,
  products: F64s,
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
      products[at] -= alpha * vectors[at] + coupling * previous[at];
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
