// Exact neighbours in the tree of tree.ts. A neighbour is another cell at a distance in (`inner`, `outer`].
import { F64s, I32s } from "../span";
import { firstPoint } from "./tree";

/** One thread's search. TypeScript gives it `SEARCH_BYTES` to live in. */
@unmanaged
@final
class Search {
  positions: F64s;
  points: F64s;
  cells: I32s;
  axes: I32s;
  cuts: F64s;
  dims: i32;
  size: i32;
  depth: i32;
  /** Squared, as all distances are until the end. */
  inner: f64;
  /** The distance beyond which nothing more is wanted. It shrinks once `wanted` are found. */
  reach: f64;
  query: i32;
  found: i32;
  wanted: i32;
  /** A heap with the furthest on top. Absent when neighbours are only counted. */
  targets: I32s;
  distances: F64s;
  byIndex: bool;

  /** Ties go by position, so that the order of the cells does not decide them. */
  comesAfter(a: i32, b: i32): bool {
    const first = this.targets[a];
    const second = this.targets[b];
    if (this.byIndex) return first > second;
    if (this.distances[a] !== this.distances[b]) return this.distances[a] > this.distances[b];
    return this.liesAfter(first, second);
  }

  liesAfter(first: i32, second: i32): bool {
    for (let axis = 0; axis < this.dims; axis++) {
      const gap = this.positions[first * this.dims + axis] - this.positions[second * this.dims + axis];
      if (gap !== 0) return gap > 0;
    }
    return first > second;
  }

  @inline
  swap(a: i32, b: i32): void {
    const target = this.targets[a];
    const distance = this.distances[a];
    this.targets[a] = this.targets[b];
    this.distances[a] = this.distances[b];
    this.targets[b] = target;
    this.distances[b] = distance;
  }

  sink(start: i32, length: i32): void {
    for (let at = start, child = 2 * at + 1; child < length; at = child, child = 2 * at + 1) {
      if (child + 1 < length && this.comesAfter(child + 1, child)) child++;
      if (!this.comesAfter(child, at)) return;
      this.swap(at, child);
    }
  }

  makeHeap(): void {
    for (let at = this.found >> 1; at-- > 0; ) this.sink(at, this.found);
  }

  offer(cell: i32, distance: f64): void {
    if (cell === this.query || distance > this.reach || distance <= this.inner) return;
    if (this.targets.absent) {
      if (++this.found === this.wanted) this.reach = -1;
      return;
    }
    const isFull = this.found === this.wanted;
    if (isFull && distance === this.reach && this.liesAfter(cell, this.targets[0])) return;
    const slot = isFull ? 0 : this.found++;
    this.targets[slot] = cell;
    this.distances[slot] = distance;
    if (this.found < this.wanted) return;
    if (isFull) this.sink(0, this.found);
    else this.makeHeap();
    this.reach = this.distances[0];
  }

  scan(start: i32, end: i32, place: F64s): void {
    for (let point = start; point < end; point += 2) {
      let squares = f64x2.splat(0);
      for (let axis = 0; axis < this.dims; axis++) {
        const gaps = f64x2.sub(this.points.vector(axis * this.size + point), place.splat(axis));
        squares = f64x2.add(squares, f64x2.mul(gaps, gaps));
      }
      const near = i64x2.bitmask(f64x2.le(squares, f64x2.splat(this.reach)));
      if (near & 1) this.offer(this.cells[point], f64x2.extract_lane(squares, 0));
      if (near & 2 && point + 1 < end) this.offer(this.cells[point + 1], f64x2.extract_lane(squares, 1));
    }
  }

  visit(node: i32, level: i32, place: F64s): void {
    if (level === this.depth) {
      this.scan(firstPoint(node, level, this.size), firstPoint(node + 1, level, this.size), place);
      return;
    }
    const gap = place[this.axes[node]] - this.cuts[node];
    const nearer = 2 * node + i32(gap >= 0);
    this.visit(nearer, level + 1, place);
    if (gap * gap <= this.reach) this.visit(nearer ^ 1, level + 1, place);
  }

  sort(byIndex: bool): void {
    this.byIndex = byIndex;
    this.makeHeap();
    for (let last = this.found - 1; last > 0; last--) {
      this.swap(0, last);
      this.sink(0, last);
    }
    this.byIndex = false;
  }
}

/**
 * The neighbours of the cells `queries`, in two passes over lists that have a row for every cell. Without `targets`,
 * writes how many each has, up to `most`, to `offsets[cell + 1]`. With them, fills each row with its nearest:
 * nearest first, or `byIndex`.
 * @kernel
 */
export function searchTree(
  from: i32,
  to: i32,
  positions: F64s,
  points: F64s,
  dims: i32,
  cells: I32s,
  size: i32,
  depth: i32,
  axes: I32s,
  cuts: F64s,
  queries: I32s,
  inner: f64,
  outer: f64,
  most: i32,
  byIndex: bool,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  state: F64s,
): void {
  const search = changetype<Search>(state);
  search.positions = positions;
  search.points = points;
  search.cells = cells;
  search.axes = axes;
  search.cuts = cuts;
  search.dims = dims;
  search.size = size;
  search.depth = depth;
  search.inner = inner * abs(inner);
  search.byIndex = false;
  for (let at = from; at < to; at++) {
    const cell = queries[at];
    const start = targets.absent ? 0 : offsets[cell];
    search.query = cell;
    search.reach = outer * outer;
    search.found = 0;
    search.wanted = targets.absent ? most : offsets[cell + 1] - start;
    search.targets = targets.from(start);
    search.distances = weights.from(start);
    if (search.wanted > 0) search.visit(1, 0, positions.from(cell * dims));
    if (targets.absent) {
      offsets[cell + 1] = search.found;
      continue;
    }
    search.sort(byIndex);
    for (let edge = start; edge < start + search.found; edge++) weights[edge] = Math.sqrt(weights[edge]);
  }
}
