// Matrices that a file holds as long arrays: compressed by cell, compressed by gene, or dense.
import { largest } from "../../data/arrays.ts";
import { pipeline } from "../../engine/pipeline.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import {
  collectBlocks,
  cutStretches,
  ENTRIES_PER_BLOCK,
  requireMatrixRoom,
  type Stretch,
  type Surveyed,
} from "./blocks.ts";
import { type Fragment, fragmentSlot, gatherFragments } from "./fragments.ts";
import { type FileArray, fetchedAhead, pieceSlot, placePieces } from "./pieces.ts";
import { Fault, faultError, readReport, type Shape } from "./report.ts";

export interface Compressed {
  /** Where each cell's (or gene's) entries start. They have been checked. */
  offsets: Float64Array;
  indices: FileArray;
  values: FileArray;
  /** Smaller blocks need less working memory. Default: `ENTRIES_PER_BLOCK`. */
  entriesPerBlock?: number;
  /** As for `collectBlocks`. */
  inPages?: boolean;
}

/** A chunk on the border of two stretches is decoded twice, so a stretch spans several. */
const CHUNKS_PER_STRETCH = 8;
const MAX_STRETCH = 1 << 23;

function plan({
  offsets,
  entriesPerBlock = ENTRIES_PER_BLOCK,
  ...arrays
}: Omit<Compressed, "indices"> & { indices?: FileArray }) {
  const chunk = Math.max(arrays.values.chunkLength, arrays.indices?.chunkLength ?? 0);
  const entries = Math.max(entriesPerBlock, Math.min(MAX_STRETCH, CHUNKS_PER_STRETCH * chunk));
  return cutStretches(offsets, entries).map((stretch) => ({
    ...stretch,
    pieces: placePieces(arrays, offsets[stretch.first], offsets[stretch.end]),
  }));
}

function putOffsets(target: Span<Uint32Array>, offsets: Float64Array, { first, end }: Stretch): void {
  const own = target.view();
  for (let item = first; item <= end; item++) own[item - first] = offsets[item] - offsets[first];
}

export function readByCell(scope: Scope, shape: Shape, arrays: Compressed): Promise<Surveyed> {
  const stretches = plan(arrays);
  return collectBlocks(scope, shape, stretches, {
    inPages: arrays.inPages,
    createSlot: () => pieceSlot(scope, stretches),
    start(stretch, slot) {
      putOffsets(slot.offsets, arrays.offsets, stretch);
      const nCells = stretch.end - stretch.first;
      return scope.submit("decodeSparseBlock", { ...slot, ...slot.stage(stretch.pieces), nCells });
    },
  });
}

export async function readByGene(scope: Scope, shape: Shape, arrays: Compressed): Promise<Surveyed> {
  await requireMatrixRoom(shape, arrays.values.length);
  const stretches = plan(arrays);
  const fragments: Fragment[] = [];
  const entries = largest(stretches, (stretch) => stretch.entries);
  await scope.temporary(() =>
    pipeline(scope, fetchedAhead(stretches), {
      createSlot: () => ({
        ...pieceSlot(scope, stretches),
        ...fragmentSlot(scope, shape, entries),
        offsets: scope.reserve(Uint32Array, shape.nGenes + 1),
      }),
      start(stretch, slot) {
        const { first, end, pieces } = stretch;
        putOffsets(slot.offsets, arrays.offsets, stretch);
        const genes = { firstGene: first, nGenes: end - first };
        return scope.submit("decodeGeneFragment", { ...slot, ...slot.stage(pieces), ...genes });
      },
      finish({ end }, slot, fault) {
        if (fault !== Fault.none) throw faultError(shape, fault, readReport(slot.report));
        fragments.push(slot.take());
        scope.control.progress((0.6 * end) / shape.nGenes);
      },
    }),
  );
  return scope.control.part(0.6, 1, () => gatherFragments(scope, shape, fragments));
}

/** `values` has every gene of the first cell, then of the second, and so on. */
export function readDense(scope: Scope, shape: Shape, values: FileArray): Promise<Surveyed> {
  const offsets = Float64Array.from({ length: shape.nCells + 1 }, (_, cell) => cell * shape.nGenes);
  const stretches = plan({ offsets, values });
  return collectBlocks(scope, shape, stretches, {
    dense: true,
    inPages: true,
    createSlot: () => pieceSlot(scope, stretches),
    start: ({ first, end, pieces }, slot) =>
      scope.submit("decodeDenseBlock", { ...slot, ...slot.stage(pieces), nCells: end - first }),
  });
}
