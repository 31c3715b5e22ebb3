// Matrices of spots × columns, by rows.
import { addScaled } from "../../linalg/vector";
import { F32s, F64s, I32s } from "../../span";

/** Adds the rows of (A + `own` I) X to `out`, whose first row is that of the spot `first`. @kernel */
export function addNeighborRows(
  from: i32,
  to: i32,
  first: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  own: f64,
  x: F64s,
  width: i32,
  out: F64s,
): void {
  for (let row = from; row < to; row++) {
    const spot = first + row;
    const sums = out.from(row * width);
    addScaled(sums, own, x.from(spot * width), width);
    for (let edge = offsets[spot]; edge < offsets[spot + 1]; edge++)
      addScaled(sums, weights[edge], x.from(targets[edge] * width), width);
  }
}

/** Subtracts each column's mean. `means` starts as zeros. @kernel */
export function centerSpotColumns(x: F64s, nSpots: i32, width: i32, means: F64s): void {
  for (let spot = 0; spot < nSpots; spot++) addScaled(means, 1.0 / nSpots, x.from(spot * width), width);
  for (let spot = 0; spot < nSpots; spot++) addScaled(x.from(spot * width), -1, means, width);
}

/** Rounds to 32 bits, into rows that are `stride` apart. @kernel */
export function narrowSpotRows(from: i32, to: i32, x: F64s, width: i32, stride: i32, out: F32s): void {
  for (let spot = from; spot < to; spot++)
    for (let column = 0; column < width; column++) out[spot * stride + column] = f32(x[spot * width + column]);
}
