import { forEachNodeRun } from "../../cluster/edges.ts";
import { indicesWhere } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor, type Level } from "../../data/factor.ts";
import { findCells } from "../../data/lookup.ts";
import { listOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import type { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import type { Scope } from "../../engine/scope.ts";
import { groupList } from "../../markers/groups.ts";
import { searchSites } from "../graph/search.ts";
import {
  type ContactOptions,
  codeOf,
  contactRules,
  requireTissue,
  type Spot,
  spotTable,
  type Tissue,
} from "./tissue.ts";

export interface FindNeighborhoodsOptions extends ContactOptions, ControlOptions {
  /** The groups whose surroundings are wanted. Default: all, unless `spots` is given. */
  groups?: readonly Level[];
  /** Barcodes of single spots whose surroundings are wanted. */
  spots?: readonly string[];
  /** How many nearest spots of each are looked at. Default 100. */
  k?: number;
}

export interface NeighborhoodRow extends Spot {
  /** The group or the barcode that this spot lies around. */
  around: Level;
  /** To the nearest spot that has this one among its k nearest. */
  distance: number;
}

const STEP = "findNeighborhoods";
const rules = {
  ...contactRules,
  k: contactRules.k.or(100),
  groups: optional(groupList()),
  spots: optional(listOf(text())),
} satisfies Rules<FindNeighborhoodsOptions>;

/** Edges that are held at once. */
const MOST_EDGES = 2 ** 24;

/** The spots outside a set that are among the nearest of any spot inside it. */
function surround(
  scope: Scope,
  { positions, samples }: Tissue,
  isInside: (cell: number) => boolean,
  reach: { k: number; radius?: number },
) {
  return scope.temporary(async () => {
    const distances = scope.reserve(Float64Array, positions.length);
    distances.view().fill(Infinity);
    const batch = Math.ceil(MOST_EDGES / reach.k);
    for (const { cells } of samples) {
      const inside = cells.filter(isInside);
      for (let start = 0; start < inside.length; start += batch) {
        await scope.temporary(async () => {
          const edges = await searchSites(scope, positions, [
            { cells, queries: inside.subarray(start, start + batch), ...reach },
          ]);
          await forEachNodeRun(scope, edges, (nodes) =>
            scope.call("nearestSources", { ...edges, ...nodes, distances }),
          );
        });
      }
    }
    const nearest = distances.view();
    const cells = [...indicesWhere(nearest.length, (cell) => nearest[cell] < Infinity && !isInside(cell))];
    return { cells, distances: cells.map((cell) => nearest[cell]) };
  });
}

/**
 * Every outside spot among the k nearest of any spot of a group, or among those of one spot. With a `radius` and a
 * large k it is the band of that width around the group.
 */
export async function findNeighborhoods(
  data: Dataset,
  options: FindNeighborhoodsOptions = {},
): Promise<Table<NeighborhoodRow>> {
  const { control, groups: named, spots, k, radius, ...settings } = resolveOptions(STEP, options, rules);
  if (named && spots)
    throw new CytosolError("BAD_OPTION", `${STEP} takes groups or spots, but was given both. Call it once for each.`);
  const tissue = requireTissue(control, data, settings);
  const { groups } = tissue;
  const centres = spots ?? named?.map((group) => groups.levels[codeOf(groups, group)]) ?? groups.levels;
  const tests = spots
    ? Array.from(findCells(data.cells, spots), (spot) => (cell: number) => cell === spot)
    : centres.map((group) => codeOf(groups, group)).map((code) => (cell: number) => groups.codes[cell] === code);

  const found = await compute(control, (scope) =>
    control.each(tests, (isInside) => surround(scope, tissue, isInside, { k, radius })),
  );
  const cells = found.flatMap((list) => list.cells);
  return spotTable(STEP, data, cells, {
    group: groups.pick(cells),
    around: Factor.from(found.flatMap((list, at) => list.cells.map(() => centres[at]))),
    distance: Float64Array.from(found.flatMap((list) => list.distances)),
  });
}
