import { addScaled, scale } from "../../linalg/vector";
import { F32s, F64s } from "../../span";

/** Takes the mean off rows of `dims` values, and copies them to the 32-bit rows of a chain. @kernel */
export function centerPoints(values: F64s, count: i32, dims: i32, stride: i32, center: F64s, points: F32s): void {
  // Sums about the first point give a constant dimension exactly its value.
  for (let point = 1; point < count; point++)
    for (let dim = 0; dim < dims; dim++) center[dim] += values[point * dims + dim] - values[dim];
  scale(center, 1 / f64(count), dims);
  addScaled(center, 1, values, dims);
  for (let point = 0; point < count; point++) {
    addScaled(values.from(point * dims), -1, center, dims);
    for (let dim = 0; dim < dims; dim++) points[point * stride + dim] = f32(values[point * dims + dim]);
  }
}

/** Repeats the row of each of the spots `from` to `to` for each of its subspots. @kernel */
export function splitSpots(from: i32, to: i32, spots: F32s, stride: i32, subspots: i32, points: F32s): void {
  for (let point = from * subspots; point < to * subspots; point++)
    points.from(point * stride).copyFrom(spots.from((point / subspots) * stride), stride);
}

/** Back to rows of `dims` about the origin: center + factor × values. @kernel */
export function uncenterPoints(
  from: i32,
  to: i32,
  values: F64s,
  factor: f64,
  dims: i32,
  stride: i32,
  center: F64s,
  out: F64s,
): void {
  for (let point = from; point < to; point++) {
    out.from(point * dims).copyFrom(center, dims);
    addScaled(out.from(point * dims), factor, values.from(point * stride), dims);
  }
}
