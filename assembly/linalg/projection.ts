// Least squares in an orthonormal basis Q, which is `rank` rows of `length` values.
import { F64s } from "../span";
import { addScaled, dot } from "./vector";

/** coordinates = Q y */
export function project(basis: F64s, rank: i32, length: i32, y: F64s, coordinates: F64s): void {
  for (let k = 0; k < rank; k++) coordinates[k] = dot(basis.from(k * length), y, length);
}

/** y -= Q' coordinates */
export function subtractFit(basis: F64s, rank: i32, length: i32, coordinates: F64s, y: F64s): void {
  for (let k = 0; k < rank; k++) addScaled(y, -coordinates[k], basis.from(k * length), length);
}

/** The diagonal of Q'Q: how far each value's fit follows that value. `out` starts as zeros. @kernel */
export function leverages(from: i32, to: i32, basis: F64s, rank: i32, length: i32, out: F64s): void {
  for (let k = 0; k < rank; k++) {
    const row = basis.from(k * length);
    for (let i = from; i < to; i++) out[i] += row[i] * row[i];
  }
}
