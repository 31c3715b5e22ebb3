// Neighbours by their whole-number places on a capture grid.
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Graph } from "../../data/graph.ts";
import { roundHalfToEven } from "../../data/rounding.ts";
import { compute } from "../../engine/compute.ts";
import { searchSites, takeDistanceGraph } from "./search.ts";
import { findSites, requireSpatial, type SiteOptions, type Sites } from "./sites.ts";

export type Lattice = "hexagonal" | "square";

/** With Visium's rows √3 / 2 apart and its columns 1 / 2, the six neighbours are at 1. */
const HEXAGONAL_SCALE = [Math.sqrt(3) / 2, 1 / 2];

/** Each cell's (row, column): its array position, or where there is none its rounded (y, x), as on the first ST arrays. */
export function latticePlaces(step: string, data: Dataset): Embedding {
  const { array, pixel } = requireSpatial(step, data);
  const places = Float64Array.from((array ?? pixel).values, (value, at) =>
    roundHalfToEven(array ? value : pixel.values[at ^ 1]),
  );
  return new Embedding(places, 2);
}

/** The lattice of the array positions, if there are any. Visium's rows and columns are both even or both odd. */
export function arrayLattice({ spatial }: Dataset): Lattice | undefined {
  if (!spatial?.array) return undefined;
  if (spatial.platform !== "other") return spatial.platform === "visium" ? "hexagonal" : "square";
  const { values } = spatial.array;
  const isOdd = (row: number, at: number) => at % 2 === 0 && Math.abs(row + values[at + 1]) % 2 === 1;
  return values.some(isOdd) ? "square" : "hexagonal";
}

/** The cells' places as positions at which the lattice's neighbours are 1 apart. */
export function latticeSites(
  control: Control,
  data: Dataset,
  places: Embedding,
  lattice: Lattice,
  sample: SiteOptions["sample"],
): Sites {
  const scaled =
    lattice === "square"
      ? places
      : new Embedding(
          places.values.map((value, at) => value * HEXAGONAL_SCALE[at % 2]),
          2,
        );
  return findSites(control, data.with({ spatial: { ...requireSpatial(control.step, data), pixel: scaled } }), {
    sample,
  });
}

/** Lengths are in steps of the lattice. */
export async function latticeGraph(
  control: Control,
  data: Dataset,
  lattice: Lattice,
  { diagonals, sample }: SiteOptions & { diagonals: boolean },
): Promise<Graph> {
  const { positions, samples } = latticeSites(control, data, latticePlaces(control.step, data), lattice, sample);
  const ring = { inner: 0.995, radius: lattice === "square" && diagonals ? 1.5 : 1.005 };
  const graph = await compute(control, async (scope) =>
    takeDistanceGraph(
      scope,
      await searchSites(
        scope,
        positions,
        samples.map(({ cells }) => ({ cells, ...ring })),
      ),
    ),
  );
  // Whole-number pixels give a few chance neighbours, so "none" would be too weak a test.
  if (countIsolated(graph) <= data.nCells / 2 || samples.every(({ cells }) => cells.length === 1)) return graph;
  throw new CytosolError(
    "BAD_DATA",
    `${control.step}: most spots have no neighbour on a ${lattice} lattice, so their ${data.spatial?.array ? "array " : ""}positions ` +
      'are probably pixels or microns. Link them by distance instead: findSpatialNeighbors with the method "ring", "radius" or "knn".' +
      (data.spatial?.array ? " On the command line, give --positions a table of only barcode, x and y." : ""),
  );
}

export function countIsolated({ offsets }: Graph): number {
  return offsets.reduce((count, offset, node) => count + Number(offset === offsets[node + 1]), 0);
}
