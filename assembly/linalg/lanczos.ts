import { F64s } from "../span";
import { addScaled, dot, mulAddF64x2, scale, sumF64x2 } from "./vector";

/**
 * Makes vector `count` of `basis` (vectors of `length`, one after another) orthogonal to the orthonormal ones before
 * it, scales it to length 1, and returns the length that it had in between. Gram-Schmidt is repeated when it cancels
 * much of the vector, which is enough (Daniel, Gragg, Kaufman and Stewart 1976).
 * @kernel
 */
export function orthonormalize(basis: F64s, count: i32, length: i32): f64 {
  const vector = basis.from(count * length);
  let norm = Math.sqrt(dot(vector, vector, length));
  for (let pass = 0; pass < 2; pass++) {
    // In a Lanczos run nearly all that cancels lies along the last two vectors, so it is not counted.
    for (let j = count - 1; j >= 0; j--) {
      const earlier = basis.from(j * length);
      addScaled(vector, -dot(earlier, vector, length), earlier, length);
      if (j === count - 2) norm = Math.sqrt(dot(vector, vector, length));
    }
    const before = norm;
    norm = Math.sqrt(dot(vector, vector, length));
    if (count > 2 && norm > Math.SQRT1_2 * before) break;
  }
  if (norm > 0) scale(vector, 1 / norm, length);
  return norm;
}

/**
 * Vector i of `out` = the sum over j of weights[i, j] × vector j of `basis`, signed so that its largest element is
 * positive. `out` starts as zeros.
 * @kernel
 */
export function combineBasis(from: i32, to: i32, weights: F64s, basis: F64s, count: i32, length: i32, out: F64s): void {
  for (let i = from; i < to; i++) {
    const vector = out.from(i * length);
    for (let j = 0; j < count; j++) addScaled(vector, weights[i * count + j], basis.from(j * length), length);
    let largest = 0.0;
    for (let k = 0; k < length; k++) if (abs(vector[k]) > abs(largest)) largest = vector[k];
    if (largest < 0) scale(vector, -1, length);
  }
}

/** The position of element (row, 0) in a packed upper triangle, whose row i holds the columns from i on. @inline */
export function packedRow(row: i32, size: i32): i32 {
  return row * size - ((row * (row + 1)) >> 1);
}

/** Two rows share each load and store of x and y. */
function addTwoRows(upper: F64s, size: i32, row: i32, x: F64s, y: F64s): void {
  const first = upper.from(packedRow(row, size));
  if (row + 1 === size) {
    y[row] += first[row] * x[row];
    return;
  }
  const second = upper.from(packedRow(row + 1, size));
  const firstX = x.splat(row);
  const secondX = x.splat(row + 1);
  let firstSums = f64x2.splat(0);
  let secondSums = firstSums;
  let column = row + 2;
  for (; column + 2 <= size; column += 2) {
    const a = first.vector(column);
    const b = second.vector(column);
    const xs = x.vector(column);
    firstSums = mulAddF64x2(a, xs, firstSums);
    secondSums = mulAddF64x2(b, xs, secondSums);
    y.setVector(column, mulAddF64x2(a, firstX, mulAddF64x2(b, secondX, y.vector(column))));
  }
  y[row] += sumF64x2(firstSums) + first[row] * x[row] + first[row + 1] * x[row + 1];
  y[row + 1] += sumF64x2(secondSums) + first[row + 1] * x[row] + second[row + 1] * x[row + 1];
  if (column < size) {
    y[row] += first[column] * x[column];
    y[row + 1] += second[column] * x[column];
    y[column] += first[column] * x[row] + second[column] * x[row + 1];
  }
}

/** y += A x for a symmetric A packed as in `packedRow`. Share s of `shares` takes every `shares`-th pair of rows. @kernel */
export function symmetricProduct(from: i32, to: i32, shares: i32, upper: F64s, size: i32, x: F64s, y: F64s): void {
  for (let share = from; share < to; share++) {
    for (let row = 2 * share; row < size; row += 2 * shares) addTwoRows(upper, size, row, x, y);
  }
}
