// Seurat's VisiumV2 keeps a spot's pixels but not its place on the grid, so that is worked out again.
import { indicesWhere } from "../../data/arrays.ts";

const BIN_BARCODE = /s_\d+um_(\d+)_(\d+)/;
const SINE_60 = Math.sqrt(3) / 2;
/** How many of the most central spots are searched for a pair of neighbours. */
const SEEDS = 32;
/** In steps of the grid. */
const MAX_RESIDUAL = 0.2;

type Vector = [x: number, y: number];

const squared = ([x, y]: Vector) => x * x + y * y;
const minus = (a: Vector, b: Vector): Vector => [a[0] - b[0], a[1] - b[1]];
const turn60 = ([x, y]: Vector): Vector => [x / 2 - SINE_60 * y, SINE_60 * x + y / 2];

function placedCells(pixel: Float64Array): number[] {
  return [...indicesWhere(pixel.length / 2, (cell) => Number.isFinite(pixel[2 * cell] + pixel[2 * cell + 1]))];
}

/** Visium HD's barcodes hold the row and column. */
export function binPositions(barcodes: readonly string[], pixel: Float64Array): Float64Array | undefined {
  const array = new Float64Array(pixel.length).fill(Number.NaN);
  for (const cell of placedCells(pixel)) {
    const [, row, column] = BIN_BARCODE.exec(barcodes[cell]) ?? [];
    if (!row) return undefined;
    array.set([Number(row), Number(column)], 2 * cell);
  }
  return array;
}

/** A spot near the middle, and the step to its neighbour along the line that is closest to an axis of the image. */
function findStep(points: Vector[]): { origin: Vector; step: Vector } {
  const middle = [0, 1].map((dim) => points.reduce((sum, point) => sum + point[dim], 0) / points.length) as Vector;
  const central = points.toSorted((a, b) => squared(minus(a, middle)) - squared(minus(b, middle))).slice(0, SEEDS);
  let [origin, step]: Vector[] = [central[0], [Infinity, 0]];
  for (const seed of central) {
    for (const point of points) {
      if (point !== seed && squared(minus(point, seed)) < squared(step)) [origin, step] = [seed, minus(point, seed)];
    }
  }
  const slant = ([x, y]: Vector) => Math.abs(x * y);
  const [line] = [step, turn60(step), turn60(turn60(step))].sort((a, b) => slant(a) - slant(b));
  return { origin, step: line[0] + line[1] < 0 ? minus([0, 0], line) : line };
}

/**
 * Finds whole (a, b) for each spot with position = origin + a u + b v. Spots are taken outwards, and u and v are
 * fitted again after each, so that rounded pixels do not add up to a wrong step far away.
 */
function fitLattice(points: Vector[]): Vector[] | undefined {
  const { origin, step } = findStep(points);
  const offsets = points.map((point) => minus(point, origin));
  const order = offsets.map((_, spot) => spot).sort((a, b) => squared(offsets[a]) - squared(offsets[b]));
  // The normal equations of least squares, which start from the guesses for u and v as two observations.
  let [aa, ab, bb] = [1, 0, 1];
  const [withA, withB] = [[...step], turn60(step)];
  const places: Vector[] = [];
  for (const spot of order) {
    const [u, v] = [
      [bb, -ab],
      [-ab, aa],
    ].map(([p, q]) => [0, 1].map((dim) => (p * withA[dim] + q * withB[dim]) / (aa * bb - ab * ab)));
    const [x, y] = offsets[spot];
    const area = u[0] * v[1] - u[1] * v[0];
    const exact: Vector = [(x * v[1] - y * v[0]) / area, (y * u[0] - x * u[1]) / area];
    const [a, b] = exact.map(Math.round);
    if (!(squared(minus(exact, [a, b])) < MAX_RESIDUAL * MAX_RESIDUAL)) return undefined;
    places[spot] = [a, b];
    [aa, ab, bb] = [aa + a * a, ab + a * b, bb + b * b];
    for (const dim of [0, 1]) {
      withA[dim] += a * offsets[spot][dim];
      withB[dim] += b * offsets[spot][dim];
    }
  }
  return places;
}

/**
 * Rows and columns as Visium numbers them: neighbours are (0, ±2) and (±1, ±1) apart. They are the slide's own apart
 * from a shift and a mirror image. Absent if the spots lie on no hexagonal grid.
 */
export function recoverHexagons(pixel: Float64Array): Float64Array | undefined {
  const cells = placedCells(pixel);
  const places = cells.length > 1 && fitLattice(cells.map((cell) => [pixel[2 * cell], pixel[2 * cell + 1]]));
  if (!places) return undefined;
  const firstRow = places.reduce((least, [, b]) => Math.min(least, b), 0);
  const firstColumn = places.reduce((least, [a, b]) => Math.min(least, 2 * a + b), 0);
  const shift = firstColumn - ((firstColumn - firstRow) & 1);
  const array = new Float64Array(pixel.length).fill(Number.NaN);
  for (const [spot, [a, b]] of places.entries()) array.set([b - firstRow + 0, 2 * a + b - shift + 0], 2 * cells[spot]);
  return array;
}
