// Where a spot's subspots lie, and which of them touch.
import { range } from "../../data/arrays.ts";
import { Control } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { Key } from "../../data/require.ts";
import { sampleColumn } from "../../data/samples.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { arrayLattice, latticeGraph, latticePlaces, latticeSites } from "../graph/lattice.ts";
import { searchSites, takeDistanceGraph } from "../graph/search.ts";
import { requireSpatial, type SiteOptions } from "../graph/sites.ts";

type Offset = [row: number, column: number];
/** The change in (x, y) for one array row and for one array column. */
type Steps = [Offset, Offset];

/** The centres of a hexagon's six triangles, in the original's order. */
const TRIANGLES = [
  [1, 1],
  [1, -1],
  [-1, 1],
  [-1, -1],
  [0, 2],
  [0, -2],
].map(([row, column]): Offset => [row / 3, column / 3]);
/** Up to this slope, an image counts as upright. */
const MOST_TILT = 0.05;

function squares(perEdge: number): Offset[] {
  const centre = (at: number) => (2 * at + 1) / (2 * perEdge) - 1 / 2;
  return Array.from({ length: perEdge * perEdge }, (_, at) => [centre(Math.floor(at / perEdge)), centre(at % perEdge)]);
}

/** By least squares. In an upright image x follows the column alone and y the row alone, as in the original. */
function pixelSteps(places: Embedding, pixel: Embedding, cells: Int32Array): Steps {
  const [rows, columns, xs, ys] = [places, pixel].flatMap((points) =>
    [0, 1].map((axis) => {
      const values = Float64Array.from(cells, (cell) => points.values[2 * cell + axis]);
      const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
      return values.map((value) => value - mean);
    }),
  );
  const dot = (a: Float64Array, b: Float64Array) => a.reduce((sum, value, at) => sum + value * b[at], 0);
  const [rr, rc, cc] = [dot(rows, rows), dot(rows, columns), dot(columns, columns)];
  const slopes = (own: Float64Array, ownSquares: number, other: Float64Array) =>
    [xs, ys].map((values) => (ownSquares * dot(own, values) - rc * dot(other, values)) / (rr * cc - rc * rc)) as Offset;
  const [down, across] = [slopes(rows, cc, columns), slopes(columns, rr, rows)];
  const isTilted =
    Math.abs(across[1]) > MOST_TILT * Math.abs(across[0]) || Math.abs(down[0]) > MOST_TILT * Math.abs(down[1]);
  if (isTilted) return [down, across];
  // A single row or column says nothing about the other direction.
  const [y, x] = [dot(rows, ys) / rr, dot(columns, xs) / cc];
  return [
    [0, y || x || 1],
    [x || y || 1, 0],
  ];
}

/**
 * A Dataset of the subspots, spot by spot, with their positions and their graph: six triangles of a Visium spot, or
 * `perEdge` × `perEdge` squares. They keep their spot's sample.
 */
export async function makeSubspots(
  control: Control,
  data: Dataset,
  { perEdge, sample }: SiteOptions & { perEdge: number },
): Promise<Dataset> {
  const spatial = requireSpatial(control.step, data);
  const lattice = arrayLattice(data) ?? "square";
  // This refuses positions that are no lattice, and warns of any that are missing.
  await control.part(0, 0.2, () => latticeGraph(control, data, lattice, { diagonals: false, sample }));
  const warned = new Control(control.step, { onWarning() {} });
  const offsets = lattice === "hexagonal" ? TRIANGLES : squares(perEdge);
  const size = offsets.length;
  const places = latticePlaces(control.step, data);
  const { samples } = latticeSites(warned, data, places, lattice, sample);

  const [array, pixel] = [0, 1].map(() => new Embedding(new Float64Array(2 * size * data.nCells).fill(Number.NaN), 2));
  for (const { cells } of samples) {
    const [down, across] = pixelSteps(
      places,
      spatial.pixel,
      cells.filter((cell) => !Number.isNaN(spatial.pixel.values[2 * cell])),
    );
    for (const [subspot, offset] of offsets.entries()) {
      for (const axis of [0, 1]) {
        const shift = offset[0] * down[axis] + offset[1] * across[axis];
        for (const cell of cells) {
          array.values[2 * (cell * size + subspot) + axis] = places.values[2 * cell + axis] + offset[axis];
          pixel.values[2 * (cell * size + subspot) + axis] = spatial.pixel.values[2 * cell + axis] + shift;
        }
      }
    }
  }

  const spots = range(0, size * data.nCells).map((point) => Math.floor(point / size));
  const barcodes = data.cells.strings("barcode");
  const column = sampleColumn(data, sample);
  const cells = new Table([
    ["barcode", Array.from(spots, (spot, point) => `${barcodes[spot]}.${point % size}`)],
    ["spot", Array.from(spots, (spot) => barcodes[spot])],
    ["subspot", spots.map((_, point) => point % size)],
    ...(column === undefined ? [] : data.cells.select(column).pick(spots).columns),
  ]);
  const subspots = new Dataset({ cells, spatial: { ...spatial, array, pixel } });

  const sites = latticeSites(warned, subspots, array, lattice, sample);
  const radius = 1.05 / (lattice === "hexagonal" ? 3 : perEdge);
  const searches = sites.samples.map(({ cells }) => ({ cells, inner: 0, radius }));
  const graph = await control.part(0.2, 1, () =>
    compute(control, async (scope) => takeDistanceGraph(scope, await searchSites(scope, sites.positions, searches))),
  );
  return subspots.with({ graphs: { [Key.spatial]: graph } });
}
