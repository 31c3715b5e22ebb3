import { F64s } from "../span";

/** Between the points `a` and `b`. Places in a tissue have too few dimensions to fill vectors. @inline */
export function squaredDistance(points: F64s, dims: i32, a: i32, b: i32): f64 {
  let total = 0.0;
  for (let axis = 0; axis < dims; axis++) {
    const gap = points[a * dims + axis] - points[b * dims + axis];
    total += gap * gap;
  }
  return total;
}
