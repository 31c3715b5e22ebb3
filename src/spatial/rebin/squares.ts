// Which large bin each small one falls in, and where the large ones lie.
import type { FloatArray } from "../../data/arrays.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import type { Sample } from "../../data/samples.ts";
import type { Spatial } from "../../data/spatial.ts";
import type { Scope } from "../../engine/scope.ts";
import { gridSteps } from "../graph/grid-steps.ts";
import type { Binning } from "./sum-bins.ts";

export interface Squares extends Binning {
  /** (row, column) on the coarser grid, and (x, y). */
  array: Float64Array;
  pixel: Float64Array;
}

/** Visium HD's larger capture area has 5,500 bins to a side. */
const MAX_PLACE = 2 ** 14;
/** The grid's direction is fitted on this many bins at most. */
const PROBES = 100_000;

function checkPlace(place: number): number {
  if (Number.isInteger(place) && place >= 0 && place < MAX_PLACE) return place;
  throw new CytosolError(
    "BAD_DATA",
    `rebin needs array rows and columns that are whole numbers from 0 to ${MAX_PLACE - 1}, but one is ${describe(place)}. Use Space Ranger's own positions.`,
  );
}

/** Each cell's square, numbered row by row among those that have cells, and how many there are. */
function numberSquares(places: FloatArray, cells: Int32Array, factor: number) {
  const coarse = (at: number) => Math.floor(checkPlace(places[at]) / factor);
  let [rows, columns] = [0, 0];
  for (const cell of cells) {
    rows = Math.max(rows, coarse(2 * cell) + 1);
    columns = Math.max(columns, coarse(2 * cell + 1) + 1);
  }
  const keys = cells.map((cell) => coarse(2 * cell) * columns + coarse(2 * cell + 1));
  const numbers = new Int32Array(rows * columns);
  for (const key of keys) numbers[key] = 1;
  let count = 0;
  for (let key = 0; key < numbers.length; key++) if (numbers[key]) numbers[key] = count++;
  return { squareOf: keys.map((key) => numbers[key]), count };
}

/** A square's centre, also where only some of its bins are in the data: their mean, moved along the grid. */
function locate(spatial: Required<Spatial>, { starts, members }: Binning, factor: number) {
  const stride = Math.ceil(members.length / PROBES);
  const steps = gridSteps(
    spatial,
    members.filter((_, at) => at % stride === 0),
  ) ?? { row: [0, 0], column: [0, 0] };
  const [places, positions] = [spatial.array.values, spatial.pixel.values];
  const [array, pixel] = [0, 1].map(() => new Float64Array(2 * (starts.length - 1)));
  for (let square = 0; square < starts.length - 1; square++) {
    const row = Math.floor(places[2 * members[starts[square]]] / factor);
    const column = Math.floor(places[2 * members[starts[square]] + 1] / factor);
    for (let at = starts[square]; at < starts[square + 1]; at++) {
      const cell = members[at];
      const down = (row + 0.5) * factor - 0.5 - places[2 * cell];
      const across = (column + 0.5) * factor - 0.5 - places[2 * cell + 1];
      for (let axis = 0; axis < 2; axis++)
        pixel[2 * square + axis] += positions[2 * cell + axis] + down * steps.row[axis] + across * steps.column[axis];
    }
    for (let axis = 0; axis < 2; axis++) pixel[2 * square + axis] /= starts[square + 1] - starts[square];
    array[2 * square] = row;
    array[2 * square + 1] = column;
  }
  return { array, pixel };
}

/** Squares of `factor` × `factor` bins from the grid's corner, as Space Ranger's are: sample by sample, and row by row. */
export async function findSquares(
  scope: Scope,
  spatial: Required<Spatial>,
  samples: Sample[],
  factor: number,
): Promise<Squares> {
  const numbered = samples.map(({ cells }) => numberSquares(spatial.array.values, cells, factor));
  const total = numbered.reduce((sum, { count }) => sum + count, 0);
  const starts = new Int32Array(total + 1);
  const members = new Int32Array(samples.reduce((sum, { cells }) => sum + cells.length, 0));
  const [array, pixel] = [new Float64Array(2 * total), new Float64Array(2 * total)];
  let first = 0;
  for (const [sample, { squareOf, count }] of numbered.entries()) {
    await scope.pause();
    const own = starts.subarray(first, first + count + 1);
    for (const square of squareOf) own[square + 1]++;
    for (let square = 0; square < count; square++) own[square + 1] += own[square];
    const cursors = own.slice();
    for (let at = 0; at < squareOf.length; at++) members[cursors[squareOf[at]]++] = samples[sample].cells[at];
    await scope.pause();
    const binning = { starts: own.map((start) => start - own[0]), members: members.subarray(own[0], own[count]) };
    const located = locate(spatial, binning, factor);
    array.set(located.array, 2 * first);
    pixel.set(located.pixel, 2 * first);
    first += count;
  }
  return { starts, members, array, pixel };
}
