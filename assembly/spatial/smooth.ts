import { addScaled, scale } from "../linalg/vector";
import { F64s, I32s } from "../span";

/** Each point's mean with its neighbours. Points are rows of `dims`. @kernel */
export function averageWithNeighbors(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  points: F64s,
  dims: i32,
  out: F64s,
): void {
  for (let point = from; point < to; point++) {
    const row = out.from(point * dims);
    row.copyFrom(points.from(point * dims), dims);
    for (let edge = offsets[point]; edge < offsets[point + 1]; edge++)
      addScaled(row, 1, points.from(targets[edge] * dims), dims);
    scale(row, 1 / f64(1 + offsets[point + 1] - offsets[point]), dims);
  }
}
