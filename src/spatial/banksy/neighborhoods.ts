// The weighted neighbours of every cell, with the cells in an order in which neighbours lie close in memory.
import type { Edges } from "../../cluster/edges.ts";
import { gather, membersOf, range } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatCount, plural } from "../../data/format.ts";
import { median } from "../../data/order-statistics.ts";
import { splitBySample } from "../../data/samples.ts";
import { argsort } from "../../engine/numerics/sort.ts";
import { aside } from "../../engine/numerics/steps.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { searchSites } from "../graph/search.ts";
import { findSites } from "../graph/sites.ts";
import { type HarmonicSettings, MOST_NEIGHBORS, WEIGHTINGS } from "./options.ts";

/** The cells from `first` up to `end`, in the tissue's order. */
export interface Stretch {
  first: number;
  end: number;
}

/** Sample by sample and then from the top down, so it does not depend on the order in the file. */
export interface Tissue {
  /** Each cell's index in the Dataset. */
  places: Int32Array;
  positions: Embedding;
  /** `placed` are the cells that have a position. */
  samples: (Stretch & { placed: Int32Array })[];
}

export interface Neighborhoods extends Edges {
  coefficients: Span<Float32Array>;
}

/** Checks the positions, and returns the work of putting them in order. */
export function planTissue(control: Control, data: Dataset, settings: HarmonicSettings) {
  const { positions, samples: sites } = findSites(control, data, settings);
  const groups = splitBySample(control.step, data, settings.sample || undefined);
  const [sampleOf, isPlaced] = [new Int32Array(data.nCells), new Uint8Array(data.nCells)];
  for (const [sample, { cells }] of groups.entries()) for (const cell of cells) sampleOf[cell] = sample;
  for (const { cells } of sites) for (const cell of cells) isPlaced[cell] = 1;

  return (scope: Scope): Promise<Tissue> =>
    scope.temporary(async () => {
      let sorted = range(0, data.nCells);
      for (let dim = 0; dim < positions.dims; dim++) {
        const keys = scope.putAs(Float64Array, gather(positions.dimension(dim), sorted));
        sorted = gather(sorted, scope.take(await argsort(scope, keys)));
      }
      const places = new Int32Array(data.nCells);
      let end = 0;
      const samples = membersOf(sampleOf, groups.length, sorted).map((cells) => {
        const first = end;
        places.set(cells, first);
        end += cells.length;
        return { first, end, placed: range(first, end).filter((cell) => isPlaced[places[cell]]) };
      });
      return { places, positions: positions.pick(places), samples };
    });
}

/** Each sample's median distance to the nearest cell. */
function spacings(scope: Scope, positions: Embedding, samples: Tissue["samples"]): Promise<number[]> {
  return scope.temporary(async () => {
    const searches = samples.map(({ placed }) => ({ cells: placed, k: 1, inner: 0 }));
    const { offsets, weights } = await searchSites(scope, positions, searches);
    const starts = offsets.view();
    return samples.map(({ first, end }) => median(scope.take(weights.slice(starts[first], starts[end]))) || 0);
  });
}

/** The neighbours in the harmonic of this order, with their weights and its coefficients. */
export async function putNeighborhoods(
  scope: Scope,
  { positions, samples: all }: Tissue,
  settings: HarmonicSettings,
  order: number,
): Promise<Neighborhoods> {
  const { weighting, power, sigma, alpha, subsample = MOST_NEIGHBORS } = settings;
  const { dims } = positions;
  const samples = all.filter(({ placed }) => placed.length > 0);
  const widths =
    weighting === "gaussian"
      ? (await aside(scope, () => spacings(scope, positions, samples))).map((spacing) => sigma * spacing)
      : undefined;
  const reach = scope.call("gaussianReach", { dims, alpha });
  const searches = samples.map(({ placed }, at) => ({
    cells: placed,
    k: settings.kGeom[order],
    radius: widths && reach * widths[at],
  }));
  const edges = await scope.control.part(0, 0.8, () => searchSites(scope, positions, searches));

  const coefficients = scope.reserve(Float32Array, 2 * edges.targets.length);
  const args = {
    ...edges,
    positions: scope.putAs(Float64Array, positions.values),
    dims,
    weighting: WEIGHTINGS.indexOf(weighting),
    subsample,
    stream: stream(settings.seed, `banksy neighbours ${order}`),
    order,
    coefficients,
  };
  await scope.control.part(0.8, 1, () =>
    scope.control.each(samples, ({ first, end }, at) =>
      scope.parallel(
        "weighNeighbors",
        { count: end - first, chunkSize: Math.ceil(2 ** 16 / settings.kGeom[order]) },
        { ...args, first, parameter: widths?.[at] ?? power },
      ),
    ),
  );
  return { ...edges, coefficients };
}

/** How many cells have a position and no neighbour. Refuses a tissue without any neighbours. */
export function countLonely(step: string, { samples }: Tissue, { offsets, targets }: Edges): number {
  if (targets.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${step}: no cell has a neighbour in its sample. Check the positions and the column of samples, or raise sigma.`,
    );
  }
  const starts = offsets.view();
  return samples.reduce(
    (sum, { placed }) => sum + placed.filter((cell) => starts[cell] === starts[cell + 1]).length,
    0,
  );
}

export function warnOfLonely(control: Control, lonely: number, nCells: number): void {
  if (lonely === 0) return;
  control.warn(
    `No neighbour for ${formatCount(lonely)} of ${plural(nCells, "cell")}. They are kept, with a neighbourhood of zeros, and may form a domain of their own.`,
  );
}
