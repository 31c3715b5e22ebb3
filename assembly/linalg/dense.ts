// A dense matrix is stored by rows. A `step` is the distance between neighbouring rows or columns, in elements.
import { F64s } from "../span";

/** Fills `size` rows of `size` values with the identity. @kernel */
export function setIdentity(a: F64s, size: i32): void {
  a.clear(size * size);
  for (let i = 0; i < size; i++) a[i * size + i] = 1;
}

/** Copies the upper triangle onto the lower. @kernel */
export function mirrorUpper(a: F64s, size: i32): void {
  for (let i = 1; i < size; i++) for (let j = 0; j < i; j++) a[i * size + j] = a[j * size + i];
}

/** Copies entries `from` to `to`, counted by rows, of a matrix with any steps to one stored by rows. @kernel */
export function copyDense(from: i32, to: i32, a: F64s, rowStep: i32, columnStep: i32, columns: i32, out: F64s): void {
  for (let at = from, row = from / columns, column = from % columns; at < to; row++, column = 0) {
    for (; column < columns && at < to; column++) out[at++] = a[row * rowStep + column * columnStep];
  }
}
