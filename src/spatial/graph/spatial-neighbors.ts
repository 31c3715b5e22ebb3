import { putUndirected } from "../../cluster/undirected.ts";
import type { Control, ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, plural } from "../../data/format.ts";
import { Graph } from "../../data/graph.ts";
import {
  flag,
  integer,
  number,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { Key, requireDataset, requireGraph } from "../../data/require.ts";
import { sampleColumn } from "../../data/samples.ts";
import { compute } from "../../engine/compute.ts";
import type { Scope } from "../../engine/scope.ts";
import { type MeasuredGrid, measureGrids, ringRadius } from "./grid.ts";
import { arrayLattice, countIsolated, latticeGraph } from "./lattice.ts";
import { type Search, searchSites, takeDistanceGraph } from "./search.ts";
import { findSites, type SiteOptions, siteRules } from "./sites.ts";

export interface FindSpatialNeighborsOptions extends SiteOptions, ControlOptions {
  /**
   * - "hexagonal", "square": by array position, or by rounded position where there is none.
   * - "ring": the first ring of a grid, by distance. `k` (4, 6 or 8) gives its size, which is otherwise detected.
   * - "radius": all within `radius`.
   * - "knn": the nearest `k`, and none beyond `radius`.
   *
   * Default: "knn" with `k`, else "radius" with `radius`, else the array's lattice, else a grid's first ring, else the six
   * nearest in both directions.
   */
  method?: "hexagonal" | "square" | "ring" | "radius" | "knn";
  /** Not counting the cell itself. Default 6. */
  k?: number;
  /** In the coordinates' unit. */
  radius?: number;
  /** Whether a square lattice has eight neighbours and not four. Default false. */
  diagonals?: boolean;
  /** Whether "knn" also links a cell with those that have it among theirs. Default false. */
  symmetric?: boolean;
  /** Default "spatial". */
  key?: string;
}

const rules = {
  ...siteRules,
  method: optional(oneOf("hexagonal", "square", "ring", "radius", "knn")),
  k: optional(integer({ min: 1, max: 5000 })),
  radius: optional(number({ above: 0 })),
  diagonals: flag().or(false),
  symmetric: flag().or(false),
  key: text().or(Key.spatial),
} satisfies Rules<FindSpatialNeighborsOptions>;

type Settings = Resolved<typeof rules>;

const DEFAULT_K = 6;

function chooseMethod(step: string, data: Dataset, { method, k, radius, coordinates }: Settings): Settings["method"] {
  const chosen = method ?? (k ? "knn" : radius ? "radius" : coordinates === "pixel" ? arrayLattice(data) : undefined);
  const refuse = (problem: string) =>
    new CytosolError("BAD_OPTION", `${step}: the method ${describe(chosen)} ${problem}.`);
  if (chosen === "radius" && !radius) throw refuse("needs the option radius");
  if (chosen === "ring" && k && ![4, 6, 8].includes(k)) throw refuse(`takes a k of 4, 6 or 8, not ${k}`);
  if (k && chosen !== "knn" && chosen !== "ring") throw refuse('has no use for k. Leave it out, or choose "knn"');
  if (radius && chosen !== "knn" && chosen !== "radius")
    throw refuse('has no use for radius. Leave it out, or choose "radius"');
  return chosen;
}

/** Adds the reverse of each edge that lacks it. */
async function symmetrize(scope: Scope, graph: Graph, positions: Embedding): Promise<Graph> {
  const { edges } = await putUndirected(
    scope,
    new Graph({ ...graph, weights: new Float32Array(graph.nEdges).fill(1) }),
  );
  const placed = { positions: scope.putAs(Float64Array, positions.values), dims: positions.dims };
  await scope.parallel("measureEdges", { count: graph.nNodes, chunkSize: 2 ** 14 }, { ...edges, ...placed });
  return takeDistanceGraph(scope, edges);
}

/** The first ring of a grid. By default, cells that are on none get their nearest. */
function ringSearch(cells: Int32Array, { grid, pitch }: MeasuredGrid, { method, k, diagonals }: Settings): Search {
  if (grid === "unknown" && method === undefined) return { cells, k: DEFAULT_K };
  const size = (k as 4 | 6 | 8 | undefined) ?? (grid === "hexagonal" ? 6 : diagonals ? 8 : 4);
  // The pitch is NaN where all of a sample's cells are in one place.
  return { cells, inner: 0, radius: ringRadius(pitch, size) || 0 };
}

/** The first ST arrays give their rows and columns with a printing error, which rounding undoes. */
const isStArray = ({ grid, pitch }: MeasuredGrid) => grid === "square" && Math.abs(pitch - 1) < 0.1;

async function distanceGraph(control: Control, data: Dataset, settings: Settings): Promise<Graph> {
  const { method, k, radius, symmetric, coordinates } = settings;
  const { positions, samples } = findSites(control, data, settings);
  let searches: Search[] = samples.map(({ cells }) => ({
    cells,
    radius,
    k: method === "knn" ? (k ?? DEFAULT_K) : undefined,
  }));
  if (method === "ring" || method === undefined) {
    const grids = await control.part(0, 0.3, () => measureGrids(control, positions, samples));
    if (!method && coordinates === "pixel" && grids.every(isStArray))
      return latticeGraph(control, data, "square", settings);
    searches = samples.map(({ cells }, at) => ringSearch(cells, grids[at], settings));
  }
  return compute(control, async (scope) => {
    const graph = takeDistanceGraph(scope, await control.part(0.3, 0.9, () => searchSites(scope, positions, searches)));
    const isDirected = searches.some((search) => search.k);
    return isDirected && (symmetric || !method) ? symmetrize(scope, graph, positions) : graph;
  });
}

function checkLinked(control: Control, graph: Graph): void {
  if (graph.nEdges === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step}: no spot has a neighbour. Check the positions and their unit, or link spots with findSpatialNeighbors and a larger radius or a k.`,
    );
  }
  const isolated = countIsolated(graph);
  if (isolated > 0) {
    control.warn(
      `No neighbour for ${formatCount(isolated)} of ${plural(graph.nNodes, "spot")}, as off the edge of the tissue. They are kept; a graph of the k nearest would link them.`,
    );
  }
}

async function buildGraph(control: Control, data: Dataset, settings: Settings): Promise<Graph> {
  requireDataset(control.step, data, 2);
  const method = chooseMethod(control.step, data, settings);
  const graph = await (method === "hexagonal" || method === "square"
    ? latticeGraph(control, data, method, settings)
    : distanceGraph(control, data, { ...settings, method }));
  checkLinked(control, graph);
  return graph;
}

/**
 * Adds the graph that every spatial method uses. Its weights are distances: in steps on a lattice, and otherwise in the
 * coordinates' unit. No edge crosses samples.
 */
export async function findSpatialNeighbors(data: Dataset, options: FindSpatialNeighborsOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("findSpatialNeighbors", options, rules);
  const graph = await buildGraph(control, data, settings);
  return data.with({ graphs: { ...data.graphs, [settings.key]: graph } }).withStep("findSpatialNeighbors", settings);
}

export interface SpatialGraphOptions extends Pick<SiteOptions, "sample"> {
  /** A graph of the Dataset. Default: "spatial" if there is one, and otherwise that of `findSpatialNeighbors`. */
  graph?: string;
}

export const spatialGraphRules = { graph: optional(text()), sample: siteRules.sample };

async function checkWithinSamples(control: Control, graph: Graph, name: string, codes: Int32Array): Promise<void> {
  const crossing = await compute(control, async (scope) => {
    const count = scope.f64(1);
    const args = { offsets: scope.put(graph.offsets), targets: scope.put(graph.targets), codes: scope.put(codes) };
    await scope.parallel(
      "countCrossingEdges",
      { count: graph.nNodes, chunkSize: 2 ** 16 },
      { ...args, count: scope.summed(count) },
    );
    return count.view()[0];
  });
  if (crossing === 0) return;
  throw new CytosolError(
    "BAD_DATA",
    `${control.step}: the graph ${describe(name)} has ${plural(crossing, "edge")} between samples. Build it again with findSpatialNeighbors, or set sample to false if the cells are of one section.`,
  );
}

/** The graph that a spatial method works on. It has an edge, none between samples, and isolated spots got a warning. */
export async function spatialGraph(
  control: Control,
  data: Dataset,
  { graph: name, sample }: SpatialGraphOptions,
): Promise<Graph> {
  requireDataset(control.step, data, 2);
  if (name === undefined && !data.graphs[Key.spatial])
    return buildGraph(control, data, resolveOptions(control.step, { sample }, rules));
  const graph = requireGraph(control.step, data, name ?? Key.spatial);
  const column = sampleColumn(data, sample);
  if (column !== undefined)
    await checkWithinSamples(control, graph, name ?? Key.spatial, data.cells.factor(column).codes);
  checkLinked(control, graph);
  return graph;
}
