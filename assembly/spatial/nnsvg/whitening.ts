// The nearest-neighbour Gaussian process (Vecchia 1988, Datta et al. 2016) with the covariance exp(-φ d) + α I.
//
// With L L' the covariance of a spot's set, the last row of L⁻¹ holds the weights that turn the set's values into the
// spot's standardised residual given its neighbours. Its last entry is 1 / √F, where F is the conditional variance.
// A tile's eight sets are factored at once: every entry of L is four vectors. For the layout see neighbors.ts.
import { mulAddF64x2, sumF64x2 } from "../../linalg/vector";
import { logF64x2 } from "../../math/exp-log";
import { F64s, I32s } from "../../span";
import { TILE } from "./neighbors";

/** The values at `index[at]` and `index[at + 1]`. @inline */
function gather(values: F64s, index: I32s, at: i32): v128 {
  return v128.load64_lane(values.address(index[at + 1]), v128.load64_zero(values.address(index[at])), 1);
}

/** @inline */
function lessProduct(total: v128, a: F64s, b: F64s, lane: i32): v128 {
  return f64x2.sub(total, f64x2.mul(a.vector(lane), b.vector(lane)));
}

/** @inline */
function reciprocalRoot(x: v128): v128 {
  return f64x2.div(f64x2.splat(1), f64x2.sqrt(x));
}

/** Writes L by rows of its triangle, with reciprocals on the diagonal. A pivot that is not positive spreads NaN. */
function factorTile(correlations: F64s, pairs: I32s, size: i32, diagonal: f64, lower: F64s): void {
  for (let i = 0, row = lower; i < size; i++, row = row.from(i * TILE)) {
    let pivotA = f64x2.splat(diagonal);
    let pivotB = pivotA;
    let pivotC = pivotA;
    let pivotD = pivotA;
    for (let j = 0, other = lower; j < i; j++, pairs = pairs.from(TILE), other = other.from(TILE)) {
      let a = gather(correlations, pairs, 0);
      let b = gather(correlations, pairs, 2);
      let c = gather(correlations, pairs, 4);
      let d = gather(correlations, pairs, 6);
      let own = row;
      for (let k = 0; k < j; k++, own = own.from(TILE), other = other.from(TILE)) {
        a = lessProduct(a, own, other, 0);
        b = lessProduct(b, own, other, 2);
        c = lessProduct(c, own, other, 4);
        d = lessProduct(d, own, other, 6);
      }
      setScaled(own, a, b, c, d, other);
      pivotA = lessProduct(pivotA, own, own, 0);
      pivotB = lessProduct(pivotB, own, own, 2);
      pivotC = lessProduct(pivotC, own, own, 4);
      pivotD = lessProduct(pivotD, own, own, 6);
    }
    const last = row.from(i * TILE);
    last.setVector(0, reciprocalRoot(pivotA));
    last.setVector(2, reciprocalRoot(pivotB));
    last.setVector(4, reciprocalRoot(pivotC));
    last.setVector(6, reciprocalRoot(pivotD));
  }
}

/** @inline */
function setScaled(out: F64s, a: v128, b: v128, c: v128, d: v128, factors: F64s): void {
  out.setVector(0, f64x2.mul(a, factors.vector(0)));
  out.setVector(2, f64x2.mul(b, factors.vector(2)));
  out.setVector(4, f64x2.mul(c, factors.vector(4)));
  out.setVector(6, f64x2.mul(d, factors.vector(6)));
}

/** Solves L' w = (0, …, 0, 1). */
function solveLastRow(lower: F64s, size: i32, weights: F64s): void {
  for (let j = size - 1; j >= 0; j--) {
    let a = f64x2.splat(j === size - 1 ? 1 : 0);
    let b = a;
    let c = a;
    let d = a;
    const diagonal = lower.from(((j * (j + 3)) >> 1) * TILE);
    for (let k = j + 1, entry = diagonal; k < size; k++) {
      entry = entry.from(k * TILE);
      const known = weights.from(k * TILE);
      a = lessProduct(a, entry, known, 0);
      b = lessProduct(b, entry, known, 2);
      c = lessProduct(c, entry, known, 4);
      d = lessProduct(d, entry, known, 6);
    }
    setScaled(weights.from(j * TILE), a, b, c, d, diagonal);
  }
}

/** Writes every spot's weights, and returns Σ ln F. `lower` has room for one tile's factors. */
export function findWeights(
  correlations: F64s,
  alpha: f64,
  pairs: I32s,
  size: i32,
  nSpots: i32,
  lower: F64s,
  weights: F64s,
): f64 {
  let logs = f64x2.splat(0);
  for (let first = 0; first < nSpots; first += TILE) {
    factorTile(correlations, pairs.from(first * ((size * (size - 1)) >> 1)), size, 1 + alpha, lower);
    solveLastRow(lower, size, weights.from(first * size));
    const last = weights.from(first * size + (size - 1) * TILE);
    for (let lane = nSpots - first; lane < TILE; lane++) last[lane] = 1;
    const product = f64x2.mul(f64x2.mul(last.vector(0), last.vector(2)), f64x2.mul(last.vector(4), last.vector(6)));
    logs = f64x2.add(logs, logF64x2(product));
  }
  return -2 * sumF64x2(logs);
}

/** The standardised residuals of `values`. `out` has room for whole tiles. */
export function whiten(values: F64s, sets: I32s, weights: F64s, size: i32, nSpots: i32, out: F64s): void {
  for (let first = 0; first < nSpots; first += TILE) {
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let place = 0; place < size; place++, sets = sets.from(TILE), weights = weights.from(TILE)) {
      a = mulAddF64x2(gather(values, sets, 0), weights.vector(0), a);
      b = mulAddF64x2(gather(values, sets, 2), weights.vector(2), b);
      c = mulAddF64x2(gather(values, sets, 4), weights.vector(4), c);
      d = mulAddF64x2(gather(values, sets, 6), weights.vector(6), d);
    }
    out.setVector(first, a);
    out.setVector(first + 2, b);
    out.setVector(first + 4, c);
    out.setVector(first + 6, d);
  }
}
