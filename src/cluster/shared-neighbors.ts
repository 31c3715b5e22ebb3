import { range } from "../data/arrays.ts";
import { CytosolError } from "../data/errors.ts";
import { formatCount, plural } from "../data/format.ts";
import { Graph } from "../data/graph.ts";
import { pipeline } from "../engine/pipeline.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import { reverseEdges } from "./edges.ts";

export interface SharedNeighborSettings {
  nCells: number;
  k: number;
  /** Lighter edges are dropped. */
  prune: number;
}

/** Edges as the kernel leaves them: half the size of a Graph's. */
interface Piece {
  targets: Span<Int32Array>;
  shared: Span<Uint16Array>;
}

const BOUND_PER_CHUNK = 1 << 20;
/** More edges than this would not fit into the workspace for clustering. */
const MAX_EDGES = 2 ** 28;
/** Edges that any graph may have beyond what its size explains: those among about 5,800 identical cells. */
const SPARE_EDGES = 2 ** 25;

function* cutChunks(bounds: Int32Array, room: number): Generator<{ from: number; to: number }> {
  for (let from = 0, to = 0; from < bounds.length; from = to) {
    for (let used = 0; to < bounds.length && used + bounds[to] <= room; to++) used += bounds[to];
    yield { from, to };
  }
}

function tooManyEdges(limit: number, holderOffsets: Int32Array, { nCells, k }: SharedNeighborSettings): CytosolError {
  let hub = 0;
  const holders = (cell: number) => holderOffsets[cell + 1] - holderOffsets[cell];
  for (let cell = 1; cell < nCells; cell++) if (holders(cell) > holders(hub)) hub = cell;
  const start = `The shared-neighbour graph of ${plural(nCells, "cell")} would have over ${formatCount(limit)} edges`;
  if (holders(hub) ** 2 < limit / k)
    return new CytosolError("OUT_OF_MEMORY", `${start}. Use a lower k than ${k}, or a higher prune.`);
  return new CytosolError(
    "BAD_DATA",
    `${start}: ${plural(holders(hub), "cell")} have the cell at index ${formatCount(hub)} as a neighbour. ` +
      "They are probably identical, as empty or duplicated cells are. Remove them with filterCells.",
  );
}

function assemble(degrees: Int32Array, pieces: Piece[], weightOf: Float64Array): Graph {
  const offsets = new Int32Array(degrees.length + 1);
  for (let cell = 0; cell < degrees.length; cell++) offsets[cell + 1] = offsets[cell] + degrees[cell];
  const targets = new Int32Array(offsets[degrees.length]);
  const weights = new Float64Array(targets.length);
  let edge = 0;
  for (const piece of pieces) {
    targets.set(piece.targets.view(), edge);
    const shared = piece.shared.view();
    for (let at = 0; at < shared.length; at++) weights[edge++] = weightOf[shared[at]];
  }
  return new Graph({ offsets, targets, weights, kind: "similarity" });
}

/**
 * Joins every two cells whose lists share s members with the weight s / (2k - s), their Jaccard index. `neighbors` has
 * k distinct cells for each cell, itself first. Targets ascend, and no cell has an edge to itself.
 *
 * Identical cells all share the same neighbours, so their edges grow as the square of their number. A graph that
 * this makes far larger than its cells and k explain is refused.
 */
export function sharedNeighbors(
  scope: Scope,
  neighbors: Span<Int32Array>,
  settings: SharedNeighborSettings,
): Promise<Graph> {
  const { nCells, k, prune } = settings;
  const weightOf = Float64Array.from(range(0, k + 1), (shared) => shared / (2 * k - shared));
  let minShared = 1;
  while (minShared <= k && weightOf[minShared] < prune) minShared++;
  const limit = Math.min(MAX_EDGES, SPARE_EDGES + Math.ceil((4 * nCells * k * k) / minShared));

  return scope.temporary(async () => {
    const holderOffsets = scope.reserve(Int32Array, nCells + 1);
    const holders = scope.reserve(Int32Array, nCells * k);
    const offsets = scope.put(range(0, nCells + 1).map((cell) => cell * k));
    await reverseEdges(scope, { offsets, targets: neighbors }, { offsets: holderOffsets, targets: holders });

    const [bounds, degrees] = [scope.i32(nCells), scope.i32(nCells)];
    const lists = { neighbors, nCells, k, minShared, holderOffsets, holders };
    await scope.control.part(0, 0.1, () =>
      scope.parallel("boundSharedNeighbors", { count: nCells, chunkSize: 16_384 }, { ...lists, bounds }),
    );

    const room = Math.max(nCells, Math.min(BOUND_PER_CHUNK, nCells * nCells));
    const pieces: Piece[] = [];
    let nEdges = 0;
    await pipeline(scope, cutChunks(bounds.view(), room), {
      createSlot: () => ({
        counts: scope.reserve(Uint16Array, nCells),
        scratch: scope.zeros(Uint8Array, scope.call("sharedNeighborBytes", { nCells })),
        // The kernel stores whole vectors.
        targets: scope.reserve(Int32Array, room + 4),
        shared: scope.reserve(Uint16Array, room + 1),
      }),
      start: (cells, slot) => scope.submit("findSharedNeighbors", { ...lists, ...cells, ...slot, degrees }),
      finish({ to }, { targets, shared }, size) {
        nEdges += size;
        if (nEdges > limit) throw tooManyEdges(limit, holderOffsets.view(), settings);
        pieces.push({
          targets: scope.put(targets.slice(0, size).view()),
          shared: scope.put(shared.slice(0, size).view()),
        });
        scope.control.progress(0.1 + (0.9 * to) / nCells);
      },
    });
    return assemble(degrees.view(), pieces, weightOf);
  });
}
