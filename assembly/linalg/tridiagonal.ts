import { F64s } from "../span";

const MAX_SWEEPS = 60;

/** Replaces (x, y) by (c x - s y, s x + c y). */
export function rotate(x: F64s, y: F64s, length: i32, cosine: f64, sine: f64): void {
  const c = f64x2.splat(cosine);
  const s = f64x2.splat(sine);
  let i = 0;
  for (; i + 2 <= length; i += 2) {
    const first = x.vector(i);
    const second = y.vector(i);
    x.setVector(i, f64x2.sub(f64x2.mul(c, first), f64x2.mul(s, second)));
    y.setVector(i, f64x2.add(f64x2.mul(s, first), f64x2.mul(c, second)));
  }
  if (i < length) {
    const first = x[i];
    x[i] = cosine * first - sine * y[i];
    y[i] = sine * first + cosine * y[i];
  }
}

/** Several times quicker than `Math.hypot`, which is left the squares that could overflow or underflow. @inline */
function hypotenuse(a: f64, b: f64): f64 {
  const square = a * a + b * b;
  return square > 1e-280 && square < 1e280 ? Math.sqrt(square) : Math.hypot(a, b);
}

/** One implicit QL sweep with Wilkinson's shift over the unreduced block from `low` to `high`. */
function sweep(diagonal: F64s, offDiagonal: F64s, low: i32, high: i32, vectors: F64s, width: i32): void {
  const gap = (diagonal[low + 1] - diagonal[low]) / (2 * offDiagonal[low]);
  const shift = diagonal[low] - offDiagonal[low] / (gap + copysign(Math.hypot(gap, 1), gap));
  let pivot = diagonal[high] - shift;
  let cosine = 1.0;
  let sine = 1.0;
  let carried = 0.0;
  for (let i = high - 1; i >= low; i--) {
    const bulge = sine * offDiagonal[i];
    const coupling = cosine * offDiagonal[i];
    const radius = hypotenuse(bulge, pivot);
    offDiagonal[i + 1] = radius;
    if (radius === 0) {
      // The block has split by underflow.
      diagonal[i + 1] -= carried;
      offDiagonal[high] = 0;
      return;
    }
    sine = bulge / radius;
    cosine = pivot / radius;
    const below = diagonal[i + 1] - carried;
    const mixed = (diagonal[i] - below) * sine + 2 * cosine * coupling;
    carried = sine * mixed;
    diagonal[i + 1] = below + carried;
    pivot = cosine * mixed - coupling;
    rotate(vectors.from(i * width), vectors.from((i + 1) * width), width, cosine, sine);
  }
  diagonal[low] -= carried;
  offDiagonal[low] = pivot;
  offDiagonal[high] = 0;
}

function swap(values: F64s, a: i32, b: i32, length: i32): void {
  for (let i = 0; i < length; i++) {
    const kept = values[a + i];
    values[a + i] = values[b + i];
    values[b + i] = kept;
  }
}

/**
 * Finds the eigenvalues `from` to `to` of a symmetric tridiagonal matrix by implicit QL (Bowdler, Martin, Reinsch and
 * Wilkinson 1968). Ranges must come in order; once `to` reaches `size`, `diagonal` holds the eigenvalues, largest first.
 *
 * `offDiagonal[i]` couples i and i + 1; it has `size` entries and is destroyed. `vectors` is size × width and is
 * rotated along: from the identity its rows become the eigenvectors, and from one column of it, that coordinate of each.
 * @kernel
 */
export function tridiagonalEigen(
  from: i32,
  to: i32,
  size: i32,
  diagonal: F64s,
  offDiagonal: F64s,
  vectors: F64s,
  width: i32,
): void {
  for (let low = from; low < to; low++) {
    for (let sweeps = 0; sweeps < MAX_SWEEPS; sweeps++) {
      let high = low;
      while (high < size - 1 && abs(offDiagonal[high]) > f64.EPSILON * (abs(diagonal[high]) + abs(diagonal[high + 1])))
        high++;
      if (high === low) break;
      sweep(diagonal, offDiagonal, low, high, vectors, width);
    }
  }
  if (to < size) return;
  for (let i = 0; i < size; i++) {
    let largest = i;
    for (let j = i + 1; j < size; j++) if (diagonal[j] > diagonal[largest]) largest = j;
    swap(diagonal, i, largest, 1);
    swap(vectors, i * width, largest * width, width);
  }
}
