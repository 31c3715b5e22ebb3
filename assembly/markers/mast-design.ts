// The design that both parts of the hurdle model share, and the sums over it that both need.
//
// Its terms are the numeric covariates, the intercept, the 0/1 covariates and last the group's indicator. Cells are
// sorted into strata within which every 0/1 term is constant. Only the numeric covariates are then visited cell by
// cell, and a batch of fifty levels costs about as much as one of two.
import { dot, mulAddF64x2, sum, sumF64x2 } from "../linalg/vector";
import { Bytes, F64s, I32s } from "../span";

/** Cells are visited in blocks that stay in the first-level cache. */
export const BLOCK = 256;
/** A block's buffers have room for one more vector. */
export const BLOCK_STEP = BLOCK + 2;

@unmanaged
export class Design {
  /** The number of terms, the group's included. */
  size: i32;
  nNumeric: i32;
  nCells: i32;
  nStrata: i32;
  /** The strata before this one hold the cells whose indicator is 1. In the null model none does. */
  nMarked: i32;
  /** nNumeric × nCells, and one finite value more. */
  numeric: F64s;
  /** Where each stratum starts among the cells, and among `terms`. */
  cellStarts: I32s;
  termStarts: I32s;
  /** The 0/1 terms that are 1 in each stratum, in ascending order. */
  terms: I32s;
  /** The precision matrix of the coefficients' prior, size × size. */
  prior: F64s;
}

/** Sets up a Design in the 64 bytes of `design`. @kernel */
export function openHurdleDesign(
  design: Bytes,
  size: i32,
  nNumeric: i32,
  nStrata: i32,
  nMarked: i32,
  numeric: F64s,
  cellStarts: I32s,
  termStarts: I32s,
  terms: I32s,
  prior: F64s,
): void {
  const own = changetype<Design>(design);
  own.size = size;
  own.nNumeric = nNumeric;
  own.nCells = cellStarts[nStrata];
  own.nStrata = nStrata;
  own.nMarked = nMarked;
  own.numeric = numeric;
  own.cellStarts = cellStarts;
  own.termStarts = termStarts;
  own.terms = terms;
  own.prior = prior;
}

/** A number, a vector of `size` and the lower triangle of a matrix of size × size, one after another. */
@unmanaged
export class Moments {
  value: f64;

  @inline
  static at(place: F64s): Moments {
    return changetype<Moments>(place);
  }

  @inline
  static length(size: i32): i32 {
    return 1 + size + size * size;
  }

  @inline
  get all(): F64s {
    return changetype<F64s>(this);
  }

  @inline
  get vector(): F64s {
    return this.all.from(1);
  }

  @inline
  matrix(size: i32): F64s {
    return this.all.from(1 + size);
  }
}

/**
 * Adds X'u to the vector and X' diag(w) X to the matrix, for up to BLOCK cells of one stratum. `block` holds u, w and a
 * spare, BLOCK_STEP apart. The cells' numeric covariates are in `numeric`, `step` apart.
 */
export function addMoments(
  design: Design,
  stratum: i32,
  numeric: F64s,
  step: i32,
  length: i32,
  block: F64s,
  moments: Moments,
): void {
  const size = design.size;
  const vector = moments.vector;
  const matrix = moments.matrix(size);
  const terms = design.terms.from(design.termStarts[stratum]);
  const nTerms = design.termStarts[stratum + 1] - design.termStarts[stratum];
  const u = block;
  const w = block.from(BLOCK_STEP);
  const weighted = block.from(2 * BLOCK_STEP);
  u[length] = 0;
  w[length] = 0;

  for (let j = 0; j < design.nNumeric; j++) {
    const x = numeric.from(j * step);
    let sumUX = f64x2.splat(0);
    let sumWX = sumUX;
    let sumWXX = sumUX;
    for (let k = 0; k < length; k += 2) {
      const values = x.vector(k);
      const product = f64x2.mul(w.vector(k), values);
      weighted.setVector(k, product);
      sumUX = mulAddF64x2(u.vector(k), values, sumUX);
      sumWX = f64x2.add(sumWX, product);
      sumWXX = mulAddF64x2(product, values, sumWXX);
    }
    vector[j] += sumF64x2(sumUX);
    matrix[j * size + j] += sumF64x2(sumWXX);
    for (let i = 0; i < j; i++) matrix[j * size + i] += dot(weighted, numeric.from(i * step), length);
    for (let t = 0; t < nTerms; t++) matrix[terms[t] * size + j] += sumF64x2(sumWX);
  }

  const sumU = sum(u, length);
  const sumW = sum(w, length);
  for (let t = 0; t < nTerms; t++) {
    vector[terms[t]] += sumU;
    for (let other = 0; other <= t; other++) matrix[terms[t] * size + terms[other]] += sumW;
  }
}
