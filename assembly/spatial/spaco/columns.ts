// Matrices of spots × columns, by rows.

import { addProduct } from "../../linalg/product";
import { addScaled } from "../../linalg/vector";
import { Bytes, F64s, I32s } from "../../span";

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

/** Adds factor × X'Y to the square tiles of C, counted by rows, that reach the upper triangle. X and Y have the same steps. @kernel */
export function addUpperTiles(
  from: i32,
  to: i32,
  tile: i32,
  c: F64s,
  size: i32,
  factor: f64,
  x: F64s,
  y: F64s,
  rowStep: i32,
  columnStep: i32,
  rows: i32,
  scratch: Bytes,
): void {
  const across = (size + tile - 1) / tile;
  for (let index = from; index < to; index++) {
    const top = (index / across) * tile;
    const left = (index % across) * tile;
    if (left < top) continue;
    const a = x.from(top * columnStep);
    const b = y.from(left * columnStep);
    const height = min(tile, size - top);
    const width = min(tile, size - left);
    const corner = c.from(top * size + left);
    addProduct<f64>(corner, size, factor, a, columnStep, rowStep, b, rowStep, columnStep, height, rows, width, scratch);
  }
}
