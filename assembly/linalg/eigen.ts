// The symmetric eigenproblem: Householder reduction to a tridiagonal matrix, QL, and the reflections undone.
// Step k reflects the entries from k + 1 on, and leaves its v in row k. Its update, A -= v w' + w v', is put off until
// the next step reads each row for A v, so that a step passes over the matrix once.
import { F64s } from "../span";
import { setIdentity } from "./dense";
import { makeReflection, reflect } from "./householder";
import { tridiagonalEigen } from "./tridiagonal";
import { addScaled, dot, mulAddF64x2, scale } from "./vector";

/** Makes the update of the step before k, in row i from column k on. */
function updateRow(a: F64s, size: i32, k: i32, w: F64s, i: i32): void {
  if (k === 0) return;
  const v = a.from((k - 1) * size);
  const row = a.from(i * size);
  const ofW = f64x2.splat(-v[i]);
  const ofV = f64x2.splat(-w[i]);
  let j = k;
  for (; j + 2 <= size; j += 2) {
    row.setVector(j, f64x2.add(row.vector(j), mulAddF64x2(ofW, w.vector(j), f64x2.mul(ofV, v.vector(j)))));
  }
  if (j < size) row[j] -= v[i] * w[j] + w[i] * v[j];
}

/** Starts step k: turns the last step's `products` into w, and makes the reflection. @kernel */
export function beginReduction(
  k: i32,
  a: F64s,
  size: i32,
  products: F64s,
  w: F64s,
  factors: F64s,
  diagonal: F64s,
  offDiagonal: F64s,
): void {
  if (k > 0) {
    const v = a.from((k - 1) * size + k);
    const rest = w.from(k);
    rest.copyFrom(products.from(k), size - k);
    scale(rest, factors[k - 1], size - k);
    addScaled(rest, -0.5 * factors[k - 1] * dot(rest, v, size - k), v, size - k);
  }
  updateRow(a, size, k, w, k);
  const row = a.from(k * size + k);
  diagonal[k] = row[0];
  offDiagonal[k] = 0;
  if (k === size - 1) return;
  factors[k] = makeReflection(row.from(1), size - k - 1);
  offDiagonal[k] = row[1];
  row[1] = 1;
}

/** The rest of step k, for rows counted from k + 1. @kernel */
export function reduceRows(from: i32, to: i32, k: i32, a: F64s, size: i32, products: F64s, w: F64s): void {
  for (let i = k + 1 + from; i < k + 1 + to; i++) {
    updateRow(a, size, k, w, i);
    products[i] = dot(a.from(i * size + k + 1), a.from(k * size + k + 1), size - k - 1);
  }
}

/**
 * The eigenvalues of A, largest first, and its eigenvectors as rows. A needs both triangles, and is destroyed.
 * `scratch` has 4 × size entries. @kernel
 */
export function symmetricEigen(a: F64s, size: i32, values: F64s, vectors: F64s, scratch: F64s): void {
  const w = scratch.from(size);
  const factors = scratch.from(2 * size);
  const offDiagonal = scratch.from(3 * size);
  for (let k = 0; k < size; k++) {
    beginReduction(k, a, size, scratch, w, factors, values, offDiagonal);
    reduceRows(0, size - k - 1, k, a, size, scratch, w);
  }
  setIdentity(vectors, size);
  tridiagonalEigen(0, size, size, values, offDiagonal, vectors, size);
  for (let i = 0; i < size; i++)
    reflect(a.from(1), size, factors, 0, size - 1, true, vectors.from(i * size + 1), size - 1);
}

/**
 * `tridiagonalEigen` for the eigenvalues `first` to `end`, with the eigenvectors cut into strips of `width` columns.
 * Each strip repeats the same rotations on its own copy of the matrix: it holds the diagonal, the off-diagonal, and
 * then its size × width part of the vectors. @kernel
 */
export function rotateStrips(from: i32, to: i32, first: i32, end: i32, size: i32, width: i32, strips: F64s): void {
  for (let index = from; index < to; index++) {
    const strip = strips.from(index * size * (width + 2));
    tridiagonalEigen(first, end, size, strip, strip.from(size), strip.from(2 * size), width);
  }
}
