// A = L L' for a symmetric positive definite A. Only lower triangles are read or written; rows are `step` apart.
import { F64s } from "../span";
import { addScaled, dot } from "./vector";

/** x becomes L⁻¹ x. */
export function solveLower(lower: F64s, size: i32, step: i32, x: F64s): void {
  for (let i = 0; i < size; i++) x[i] = (x[i] - dot(lower.from(i * step), x, i)) / lower[i * step + i];
}

/** x becomes L'⁻¹ x. */
export function solveLowerTransposed(lower: F64s, size: i32, step: i32, x: F64s): void {
  for (let i = size - 1; i >= 0; i--) {
    x[i] /= lower[i * step + i];
    addScaled(x, -x[i], lower.from(i * step), i);
  }
}

/** A becomes L. Returns -1, or the first row whose pivot is not positive and finite. @kernel */
export function cholesky(a: F64s, size: i32, step: i32): i32 {
  for (let i = 0; i < size; i++) {
    const row = a.from(i * step);
    solveLower(a, i, step, row);
    const pivot = row[i] - dot(row, row, i);
    if (!(pivot > 0 && pivot < Infinity)) return i;
    row[i] = Math.sqrt(pivot);
  }
  return -1;
}

/** x becomes A⁻¹ x. */
export function choleskySolve(lower: F64s, size: i32, step: i32, x: F64s): void {
  solveLower(lower, size, step, x);
  solveLowerTransposed(lower, size, step, x);
}

/** ln det A @kernel */
export function choleskyLogDeterminant(lower: F64s, size: i32, step: i32): f64 {
  let total = 0.0;
  for (let i = 0; i < size; i++) total += Math.log(lower[i * step + i]);
  return 2 * total;
}

/** `solveLower`, or its transposed twin, for vectors that are `vectorStep` apart. @kernel */
export function solveLowerEach(
  from: i32,
  to: i32,
  lower: F64s,
  size: i32,
  step: i32,
  transposed: bool,
  vectors: F64s,
  vectorStep: i32,
): void {
  for (let i = from; i < to; i++) {
    if (transposed) solveLowerTransposed(lower, size, step, vectors.from(i * vectorStep));
    else solveLower(lower, size, step, vectors.from(i * vectorStep));
  }
}
