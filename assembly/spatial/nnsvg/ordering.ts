// An approximate max-min ordering (Guinness 2018): each spot lies far from those before it. The section is cut into
// `side` × `side` boxes, numbered with x fastest, which take turns to give up a spot.
import { Random, Stream } from "../../math/random";
import { F64s, I32s } from "../../span";
import { squaredDistance } from "../distance";

const CANDIDATES = 20;
/** Breaks the ties between boxes, in box widths. */
const JITTER: f64 = 0.005;
/** In place of a distance, for what has been taken. */
const TAKEN: f64 = -1;

/**
 * The order of the boxes' turns: the middle one, and then always the furthest from those taken among 20 drawn at
 * random. `scratch` has room for three numbers a box.
 * @kernel
 */
export function orderBoxes(side: i32, stream: Stream, scratch: F64s, turns: I32s): void {
  const count = side * side;
  const centers = scratch.from(count);
  const nearest = scratch;
  Random.start(stream, 0);
  for (let box = 0; box < count; box++) {
    centers[2 * box] = (box % side) + JITTER * (2 * Random.uniform() - 1);
    centers[2 * box + 1] = box / side + JITTER * (2 * Random.uniform() - 1);
    nearest[box] = Infinity;
    turns[box] = box;
  }
  for (let turn = 0, best = (side >> 1) * (side + 1); turn < count; turn++) {
    const box = turns[best];
    turns[best] = turns[turn];
    turns[turn] = box;
    for (let at = turn + 1; at < count; at++) {
      nearest[turns[at]] = min(nearest[turns[at]], squaredDistance(centers, 2, box, turns[at]));
    }
    best = turn + 1;
    for (let drawn = turn + 1; drawn < min(count, turn + 1 + CANDIDATES); drawn++) {
      const other = drawn + Random.below(count - drawn);
      const candidate = turns[other];
      turns[other] = turns[drawn];
      turns[drawn] = candidate;
      if (nearest[candidate] > nearest[turns[best]]) best = drawn;
    }
  }
}

/**
 * One round of turns. A box gives up its spot that is furthest from those taken in the 3 × 3 boxes around it. `points`
 * are sorted by box, with `starts` for each, and `nearest` is infinite at first. Returns the new length of `order`.
 * @kernel
 */
export function takeFromBoxes(
  side: i32,
  turns: I32s,
  starts: I32s,
  points: F64s,
  dims: i32,
  nearest: F64s,
  order: I32s,
  length: i32,
): i32 {
  for (let turn = 0; turn < side * side; turn++) {
    const box = turns[turn];
    let best = starts[box];
    for (let spot = best + 1; spot < starts[box + 1]; spot++) if (nearest[spot] > nearest[best]) best = spot;
    if (best === starts[box + 1] || nearest[best] === TAKEN) continue;
    order[length++] = best;
    nearest[best] = TAKEN;
    const column = box % side;
    for (let row = max(box / side - 1, 0); row < min(box / side + 2, side); row++) {
      const end = starts[row * side + min(column + 2, side)];
      for (let spot = starts[row * side + max(column - 1, 0)]; spot < end; spot++) {
        nearest[spot] = min(nearest[spot], squaredDistance(points, dims, best, spot));
      }
    }
  }
  return length;
}
