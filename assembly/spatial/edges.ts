import { F64s, I32s, lowerBound } from "../span";

/** The length of each edge of the cells `from` to `to`. @kernel */
export function measureEdges(
  from: i32,
  to: i32,
  positions: F64s,
  dims: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
): void {
  for (let cell = from; cell < to; cell++) {
    for (let edge = offsets[cell]; edge < offsets[cell + 1]; edge++) {
      let square: f64 = 0;
      for (let axis = 0; axis < dims; axis++) {
        const gap = positions[targets[edge] * dims + axis] - positions[cell * dims + axis];
        square += gap * gap;
      }
      weights[edge] = Math.sqrt(square);
    }
  }
}

/** Each cell's targets, as a row of `width` that is padded with -1. @kernel */
export function padNeighbors(from: i32, to: i32, offsets: I32s, targets: I32s, width: i32, table: I32s): void {
  for (let cell = from; cell < to; cell++) {
    const row = table.from(cell * width);
    const count = offsets[cell + 1] - offsets[cell];
    row.copyFrom(targets.from(offsets[cell]), count);
    for (let slot = count; slot < width; slot++) row[slot] = -1;
  }
}

/** Adds to `count[0]` the edges whose two ends have different `codes`. @kernel */
export function countCrossingEdges(from: i32, to: i32, offsets: I32s, targets: I32s, codes: I32s, count: F64s): void {
  for (let cell = from; cell < to; cell++) {
    for (let edge = offsets[cell]; edge < offsets[cell + 1]; edge++)
      count[0] += f64(codes[targets[edge]] !== codes[cell]);
  }
}

/**
 * The other groups that each cell touches: `counts[cell]` codes, ascending, where its edges start in `adjacent`.
 * A cell without a group (-1) touches none and is touched by none.
 * @kernel
 */
export function listAdjacentGroups(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  codes: I32s,
  counts: I32s,
  adjacent: I32s,
): void {
  for (let cell = from; cell < to; cell++) {
    const list = adjacent.from(offsets[cell]);
    let count = 0;
    for (let edge = offsets[cell]; edge < offsets[cell + 1] && codes[cell] >= 0; edge++) {
      const group = codes[targets[edge]];
      if (group < 0 || group === codes[cell]) continue;
      const at = lowerBound<i32>(list, 0, count, group);
      if (at < count && list[at] === group) continue;
      list.from(at + 1).copyFrom(list.from(at), count++ - at);
      list[at] = group;
    }
    counts[cell] = count;
  }
}

/** Lowers `distances` at each target of the cells `from` to `to` to the length of the shortest edge to it. @kernel */
export function nearestSources(from: i32, to: i32, offsets: I32s, targets: I32s, weights: F64s, distances: F64s): void {
  for (let edge = offsets[from], end = offsets[to]; edge < end; edge++) {
    distances[targets[edge]] = min(distances[targets[edge]], weights[edge]);
  }
}
