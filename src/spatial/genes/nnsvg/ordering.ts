// The order in which the nearest-neighbour process takes one sample's spots.
import { gather, membersOf, range } from "../../../data/arrays.ts";
import { stream } from "../../../engine/random.ts";
import type { Scope } from "../../../engine/scope.ts";
import { type Bounds, boundsOf, byPosition, type Points } from "../points.ts";

export type Ordering = "ammd" | "sumCoords";

const SPOTS_PER_BOX = 64;

/** By increasing x + y, on the original's scale and with its rounding, which decide between spots on one diagonal. */
export function sumOrder(points: Points): Int32Array {
  const { values, dims, length } = points;
  const { low, extent } = boundsOf(points);
  const scaled = (spot: number, axis: number) =>
    Math.round(((values[spot * dims + axis] - low[axis]) / (extent || 1)) * 1e12) / 1e12;
  const sums = Float64Array.from(range(0, length), (spot) =>
    low.reduce((total, _, axis) => total + scaled(spot, axis), 0),
  );
  return byPosition(points).sort((a, b) => sums[a] - sums[b]);
}

function boxesOf({ values, dims, length }: Points, { low, high }: Bounds, side: number): Int32Array {
  const step = (spot: number, axis: number) =>
    Math.min(side - 1, Math.floor((side * (values[spot * dims + axis] - low[axis])) / (high[axis] - low[axis] || 1)));
  return range(0, length).map((spot) => step(spot, 0) + side * step(spot, 1));
}

/** Approximate max-min: each spot lies far from those before it. */
export function maxMinOrder(scope: Scope, points: Points, seed: number): Promise<Int32Array> {
  const { dims, length } = points;
  const side = Math.ceil(Math.sqrt(length / SPOTS_PER_BOX));
  const boxes = membersOf(boxesOf(points, boundsOf(points), side), side * side, byPosition(points));
  const spots = new Int32Array(length);
  const starts = new Int32Array(boxes.length + 1);
  for (const [box, members] of boxes.entries()) {
    spots.set(members, starts[box]);
    starts[box + 1] = starts[box] + members.length;
  }
  return scope.temporary(async () => {
    const turns = scope.i32(boxes.length);
    scope.call("orderBoxes", { side, turns, stream: stream(seed, "nnSvg"), scratch: scope.f64(3 * boxes.length) });
    const order = scope.i32(length);
    const state = {
      starts: scope.put(starts),
      points: scope.put(gather(points.values, spots, dims)),
      nearest: scope.put(new Float64Array(length).fill(Infinity)),
    };
    for (let taken = 0; taken < length; await scope.pause()) {
      taken = scope.call("takeFromBoxes", { ...state, side, turns, dims, order, length: taken });
    }
    return gather(spots, order.view());
  });
}
