// The thin singular value decomposition of a tall matrix: A = Q R, then Jacobi rotations J that make the rows of R
// orthogonal (Drmač and Veselić 2008). So J R = S V' and U = Q J'. Row i of `work` is row i of J R, then row i of J.
import { F64s } from "../span";
import { reflect } from "./householder";
import { qr } from "./qr";
import { rotate } from "./tridiagonal";
import { addScaled, dot, scale } from "./vector";

/** Convergence is quadratic and takes some ten sweeps. Repeated in src/engine/numerics/svd.ts. */
const MAX_SWEEPS = 60;

/** Fills `work` from a QR factorisation. Returns the squared length at which a row is mere rounding. @kernel */
export function beginJacobi(a: F64s, rows: i32, size: i32, work: F64s): f64 {
  work.clear(2 * size * size);
  let squares = 0.0;
  for (let i = 0; i < size; i++) {
    const row = work.from(2 * size * i);
    for (let j = i; j < size; j++) row[j] = a[j * rows + i];
    row[size + i] = 1;
    squares += dot(row, row, size);
  }
  return squares * 1e-36;
}

/**
 * Rotates pairs of rows, and counts those that needed it. A sweep is a tournament of `(size - 1) | 1` rounds, each of
 * `size >> 1` pairs that share no row. @kernel
 */
export function jacobiRound(from: i32, to: i32, round: i32, work: F64s, size: i32, noise: f64, rotations: F64s): void {
  const circle = (size - 1) | 1;
  for (let pair = from; pair < to; pair++) {
    const distance = pair + (size & 1);
    const first = (round + distance) % circle;
    const second = distance === 0 ? size - 1 : (round + circle - distance) % circle;
    const x = work.from(2 * size * min(first, second));
    const y = work.from(2 * size * max(first, second));
    const xx = dot(x, x, size);
    const yy = dot(y, y, size);
    const xy = dot(x, y, size);
    if (min(xx, yy) <= noise || !(abs(xy) > f64.EPSILON * Math.sqrt(size * xx) * Math.sqrt(yy))) continue;
    const cotangent = (yy - xx) / (2 * xy);
    const tangent = 1 / (cotangent + copysign(Math.hypot(cotangent, 1), cotangent));
    const cosine = 1 / Math.sqrt(1 + tangent * tangent);
    rotate(x, y, 2 * size, cosine, cosine * tangent);
    rotations[0] += 1;
  }
}

/** Makes row `count` a vector orthogonal to those before it, from the axis that they cover least. */
function completeBasis(basis: F64s, count: i32, size: i32): void {
  const vector = basis.from(count * size);
  vector.clear(size);
  for (let i = 0; i < count; i++) for (let j = 0; j < size; j++) vector[j] += basis[i * size + j] * basis[i * size + j];
  let axis = 0;
  for (let j = 1; j < size; j++) if (vector[j] < vector[axis]) axis = j;
  vector.clear(size);
  vector[axis] = 1;
  for (let i = 0; i < 2 * count; i++) {
    const other = basis.from((i % count) * size);
    addScaled(vector, -dot(vector, other, size), other, size);
  }
}

/**
 * Writes the singular values `from` to `to`, largest first, their right vectors, and their left ones short of Q.
 * Ranges must come in order. `squares` is scratch of `size` entries. @kernel
 */
export function extractSingular(
  from: i32,
  to: i32,
  work: F64s,
  rows: i32,
  size: i32,
  noise: f64,
  squares: F64s,
  values: F64s,
  left: F64s,
  right: F64s,
): void {
  // Rounding in thousands of rotations stretches a row. Its part of J should have length 1, and so measures that.
  for (let i = 0; from === 0 && i < size; i++) {
    const row = work.from(2 * size * i);
    const turn = row.from(size);
    scale(row, 1 / Math.sqrt(dot(turn, turn, size)), 2 * size);
    squares[i] = dot(row, row, size);
  }
  for (let i = from; i < to; i++) {
    let largest = 0;
    for (let j = 1; j < size; j++) if (squares[j] > squares[largest]) largest = j;
    const row = work.from(2 * size * largest);
    const vector = right.from(i * size);
    values[i] = Math.sqrt(squares[largest]);
    left.from(i * rows).clear(rows);
    left.from(i * rows).copyFrom(row.from(size), size);
    if (squares[largest] <= noise) completeBasis(right, i, size);
    else vector.copyFrom(row, size);
    scale(vector, 1 / Math.sqrt(dot(vector, vector, size)), size);
    squares[largest] = -1;
  }
}

/**
 * A is stored by columns, has at least as many rows as its `size` columns, and is destroyed. `left` and `right` get
 * one singular vector after another. `scratch` has 2 × size × (size + 1) entries. @kernel
 */
export function thinSvd(a: F64s, rows: i32, size: i32, values: F64s, left: F64s, right: F64s, scratch: F64s): void {
  const factors = scratch.from(size);
  const work = scratch.from(2 * size);
  qr(a, rows, size, -1, factors, scratch.as<i32>());
  const noise = beginJacobi(a, rows, size, work);
  for (let sweep = 0; sweep < MAX_SWEEPS; sweep++) {
    scratch[0] = 0;
    for (let round = 0; round < ((size - 1) | 1); round++) jacobiRound(0, size >> 1, round, work, size, noise, scratch);
    if (scratch[0] === 0) break;
  }
  extractSingular(0, size, work, rows, size, noise, scratch, values, left, right);
  for (let i = 0; i < size; i++) reflect(a, rows, factors, 0, size, true, left.from(i * rows), rows);
}
