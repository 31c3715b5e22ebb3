// A k-d tree over positions in two or three dimensions (Friedman, Bentley and Finkel 1977).
//
// The tree is implicit. Node 1 holds all `size` points, and node i has the children 2i and 2i + 1, which share its
// points at the median of its widest axis. `points` has every x, then every y, then every z, in the tree's order, and
// `cells` says whose they are. `axes` and `cuts` have each inner node's axis and median.
import { F64s, I32s } from "../span";

/** Where the points of the node start. With `node + 1` on the same level it is where they end. @inline */
export function firstPoint(node: i32, level: i32, size: i32): i32 {
  return i32((i64(node - (1 << level)) * i64(size)) >> level);
}

/** Copies in the positions of `cells`. `positions` has `dims` coordinates for each cell. @kernel */
export function gatherTreePoints(
  from: i32,
  to: i32,
  positions: F64s,
  dims: i32,
  cells: I32s,
  size: i32,
  points: F64s,
): void {
  for (let point = from; point < to; point++) {
    for (let axis = 0; axis < dims; axis++) points[axis * size + point] = positions[cells[point] * dims + axis];
  }
}

function spread(values: F64s, start: i32, end: i32): f64 {
  let low = values.splat(end - 1);
  let high = low;
  for (let at = start; at + 1 < end; at += 2) {
    low = f64x2.pmin(low, values.vector(at));
    high = f64x2.pmax(high, values.vector(at));
  }
  return (
    max(f64x2.extract_lane(high, 0), f64x2.extract_lane(high, 1)) -
    min(f64x2.extract_lane(low, 0), f64x2.extract_lane(low, 1))
  );
}

/** @inline */
function swapPoints(points: F64s, dims: i32, size: i32, cells: I32s, a: i32, b: i32): void {
  for (let axis = 0; axis < dims; axis++) {
    const values = points.from(axis * size);
    const value = values[a];
    values[a] = values[b];
    values[b] = value;
  }
  const cell = cells[a];
  cells[a] = cells[b];
  cells[b] = cell;
}

/** Hoare's selection. It stops at keys equal to the pivot, so the many ties of a lattice cost nothing. */
function selectPoint(
  points: F64s,
  dims: i32,
  size: i32,
  cells: I32s,
  keys: F64s,
  start: i32,
  end: i32,
  nth: i32,
): void {
  for (let low = start, high = end - 1; low < high; ) {
    const a = keys[low];
    const b = keys[high];
    const pivot = max(min(a, b), min(max(a, b), keys[(low + high) >> 1]));
    let left = low;
    let right = high;
    while (left <= right) {
      while (keys[left] < pivot) left++;
      while (keys[right] > pivot) right--;
      if (left <= right) swapPoints(points, dims, size, cells, left++, right--);
    }
    if (right < nth) low = left;
    if (nth < left) high = right;
  }
}

/** Splits the nodes `from` to `to` of one level, counted from its first. @kernel */
export function splitTreeNodes(
  from: i32,
  to: i32,
  level: i32,
  points: F64s,
  dims: i32,
  cells: I32s,
  size: i32,
  axes: I32s,
  cuts: F64s,
): void {
  for (let node = (1 << level) + from; node < (1 << level) + to; node++) {
    const start = firstPoint(node, level, size);
    const end = firstPoint(node + 1, level, size);
    let widest: f64 = -1;
    for (let axis = 0; axis < dims; axis++) {
      const width = spread(points.from(axis * size), start, end);
      if (width > widest) axes[node] = axis;
      widest = max(widest, width);
    }
    const keys = points.from(axes[node] * size);
    const middle = firstPoint(2 * node + 1, level + 1, size);
    selectPoint(points, dims, size, cells, keys, start, end, middle);
    cuts[node] = keys[middle];
  }
}
