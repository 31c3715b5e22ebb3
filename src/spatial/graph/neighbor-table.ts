import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { integer, optional, type Rules, resolveOptions } from "../../data/options.ts";
import { compute } from "../../engine/compute.ts";
import { type SpatialGraphOptions, spatialGraph, spatialGraphRules } from "./spatial-neighbors.ts";

export interface NeighborTableOptions extends SpatialGraphOptions, ControlOptions {
  /** Default: the most neighbours that a spot has. */
  width?: number;
}

export interface NeighborTable {
  width: number;
  /** A row of `width` indices for each spot, in the graph's order, and padded on the right with -1. */
  neighbors: Int32Array;
}

const rules = { ...spatialGraphRules, width: optional(integer({ min: 1 })) } satisfies Rules<NeighborTableOptions>;

/** The spatial graph as a rectangular table, which is how BOOST and other lattice models take it. */
export async function neighborTable(data: Dataset, options: NeighborTableOptions = {}): Promise<NeighborTable> {
  const { control, ...settings } = resolveOptions("neighborTable", options, rules);
  const { offsets, targets } = await spatialGraph(control, data, settings);
  const most = offsets.reduce((largest, offset, node) => Math.max(largest, offset - offsets[node - 1] || 0), 0);
  const width = settings.width ?? most;
  if (width < most) {
    const message = `neighborTable: width is ${width}, but a spot has ${most} neighbours. Raise it, or leave it out.`;
    throw new CytosolError("BAD_OPTION", message);
  }
  return compute(control, async (scope) => {
    const table = scope.reserve(Int32Array, data.nCells * width);
    const args = { offsets: scope.put(offsets), targets: scope.put(targets), width, table };
    await scope.parallel("padNeighbors", { count: data.nCells, chunkSize: 2 ** 14 }, args);
    return { width, neighbors: scope.take(table) };
  });
}
