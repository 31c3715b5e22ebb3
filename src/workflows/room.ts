// What the stages from PCA to the UMAP will need, so that too many cells are refused before those stages start.
import type { Dataset } from "../data/dataset.ts";
import { plural } from "../data/format.ts";
import { requireRoom } from "../engine/room.ts";
import { DEFAULT_DIMS, type Settings } from "./settings.ts";

/** A 32-bit target and a 64-bit weight. */
const EDGE_BYTES = 12;
/** Shared-neighbour edges of a cell, for each neighbour: 2 in the benchmark's data, and nearly 4 in pbmc3k. */
const EDGES_PER_NEIGHBOR = 2;

function storedBytes({ counts }: Dataset): number {
  const blocks = counts?.storage.blocks ?? [];
  return blocks.reduce((total, { genes, values }) => total + values.byteLength + (genes?.byteLength ?? 0), 0);
}

export function requireRoomToCluster(data: Dataset, { components, neighbors, dims }: Settings): Promise<void> {
  const graph = EDGE_BYTES * EDGES_PER_NEIGHBOR * neighbors;
  const search = 12 * (typeof dims === "number" ? dims : Math.min(components, DEFAULT_DIMS)) + 8 * neighbors;
  const results = 4 * components + 8 * neighbors + graph;
  return requireRoom({
    work: `Clustering ${plural(data.nCells, "cell")} with ${neighbors} neighbours each`,
    bytes: storedBytes(data) + data.nCells * (results + Math.max(search, graph)),
    // Clustering sets aside as much again for the collapsed graph, but touches little of it.
    workspaceBytes: data.nCells * Math.max(search, 2 * graph),
    remedy: "Set the option sketch, which clusters some of the cells and projects the rest",
  });
}
