// What all genes share: each spot's earlier neighbours, and the distances among them.
import { largest } from "../../../data/arrays.ts";
import { inSteps, rangeOf } from "../../../engine/numerics/steps.ts";
import type { Scope } from "../../../engine/scope.ts";
import type { Span } from "../../../engine/workspace.ts";
import { boundsOf, byPosition, type Points, pointsAt } from "../points.ts";
import type { Survey } from "../survey.ts";

/** As in assembly/spatial/nnsvg/neighbors.ts. */
const TILE = 8;
/** A spot that is nearer to an earlier one than this share of the usual spacing repeats its position. */
const SAME_PLACE = 1e-3;

/** Plain arrays, so that it is built once and can be sent to other processes. */
export interface Process {
  /** The cells that take part, in order. */
  cells: Int32Array;
  /** The number of neighbours, plus one. */
  size: number;
  sets: Int32Array;
  pairs: Int32Array;
  /** In units of the longest side of a sample's bounding box, as is `spacing`. */
  distances: Float64Array;
  /** The median distance from a spot to the nearest other. */
  spacing: number;
  nRepeats: number;
}

interface Sets {
  points: Span<Float64Array>;
  dims: number;
  size: number;
  sets: Span<Int32Array>;
}

async function findNeighbors(scope: Scope, sets: Sets, samples: readonly Points[]) {
  const nSpots = sets.points.length / sets.dims;
  const gaps = scope.f64(nSpots);
  const squares = scope.perThread(Float64Array, sets.size);
  let first = 0;
  await scope.control.each(samples, async (sample) => {
    const count = sample.length;
    const byX = scope.put(byPosition(sample).map((spot) => first + spot));
    await scope.parallel("findEarlierNeighbors", rangeOf(count, count / 4), { ...sets, gaps, byX, count, squares });
    first += count;
  });
  return scope.take(gaps);
}

async function indexDistances(scope: Scope, sets: Sets, lift: Float64Array, unit: number) {
  const perSpot = (sets.size * (sets.size - 1)) / 2;
  const pairs = scope.i32((sets.sets.length / sets.size) * perSpot);
  const distances = scope.reserve(Float64Array, pairs.length + 1);
  const table = scope.i32(2 ** (32 - Math.clz32(1.25 * pairs.length)));
  const args = { ...sets, pairs, distances, table, unit, mask: table.length - 1, lift: scope.put(lift) };
  distances.view()[0] = Infinity;
  let nDistances = 1;
  await inSteps(scope, lift.length, 2 ** 18 / perSpot, async (from, to) => {
    nDistances = scope.call("indexDistances", { ...args, from, to, nDistances });
  });
  return { pairs: scope.take(pairs), distances: scope.take(distances.slice(0, nDistances)) };
}

/** The process over `orders`, which has each sample's cells in order. No neighbour is from another sample. */
export function buildProcess(
  scope: Scope,
  { positions, spacing }: Pick<Survey, "positions" | "spacing">,
  orders: readonly Int32Array[],
  neighbors: number,
): Promise<Process> {
  const cells = Int32Array.from(orders.flatMap((order) => [...order]));
  const samples = orders.map((order) => pointsAt(positions, order));
  const unit = largest(samples, (sample) => boundsOf(sample).extent) || 1;
  const size = neighbors + 1;
  return scope.temporary(async () => {
    const sets = {
      points: scope.put(pointsAt(positions, cells).values),
      dims: positions.dims,
      size,
      sets: scope.i32(TILE * Math.ceil(cells.length / TILE) * size),
    };
    const gaps = await scope.control.part(0, 0.5, () => findNeighbors(scope, sets, samples));
    // Two equal values in one place would have an unbounded likelihood. So a repeat is lifted out of the plane.
    const lift = gaps.map((distance) => (distance < SAME_PLACE * spacing ? spacing / 2 : 0));
    return {
      ...(await scope.control.part(0.5, 1, () => indexDistances(scope, sets, lift, unit))),
      cells,
      size,
      sets: scope.take(sets.sets),
      spacing: spacing / unit,
      nRepeats: lift.filter((height) => height > 0).length,
    };
  });
}
