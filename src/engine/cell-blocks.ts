import { largest } from "../data/arrays.ts";
import type { Matrix } from "../data/matrix.ts";
import { type Arguments, type KernelTaking, none, type Reader, summedArguments } from "./arguments.ts";
import { pipeline } from "./pipeline.ts";
import type { Scope } from "./scope.ts";
import { cellsPerChunk, planChunks, stage, WORDS_PER_CELL } from "./staging.ts";

export type CellKernel = KernelTaking<{ cells: Reader<"cells"> }>;

/** For a kernel whose output is too large to keep in the workspace: buffers of a chunk's own, emptied in order. */
export interface ChunkOutput<Buffers> {
  /** Allocates room for a chunk of up to `cells` cells and `entries` non-zeros. */
  create(limits: { cells: number; entries: number }): Buffers;
  /** `result` is what the kernel returned. */
  collect(buffers: Buffers, result: number, cells: { first: number; end: number }): void;
}

/** The arguments of `openCells` that say how stored genes and values become the view's. */
function putView(scope: Scope, matrix: Matrix) {
  const { storage, genePicks, logNormalization, nGenes } = matrix;
  const view = {
    nGenes,
    totals: logNormalization ? scope.put(logNormalization.totals) : none,
    scaleFactor: logNormalization?.scaleFactor ?? 0,
  };
  if (!genePicks) return { ...view, geneMap: none, reordered: false, storedFrom: 0, storedTo: nGenes };

  const geneMap = scope.reserve(Int32Array, storage.nGenes);
  const map = geneMap.view().fill(-1);
  let reordered = false;
  let storedFrom = Math.max(0, storage.nGenes - 1);
  let storedTo = 0;
  for (let gene = 0; gene < nGenes; gene++) {
    const stored = genePicks[gene];
    if (stored < 0) continue;
    map[stored] = gene;
    reordered ||= stored < storedTo;
    storedFrom = Math.min(storedFrom, stored);
    storedTo = Math.max(storedTo, stored + 1);
  }
  return { ...view, geneMap, reordered, storedFrom, storedTo };
}

/**
 * Streams a matrix through a kernel that takes `cells: Cells`, a chunk of cells a call, on all threads.
 * Write results per cell at `cells.index`, and pass `scope.summed(total)` for sums over cells.
 */
export async function forEachCellBlock<Name extends CellKernel, Own extends keyof Arguments<Name> = never>(
  scope: Scope,
  matrix: Matrix,
  kernel: Name,
  args: Arguments<Name, "cells" | NoInfer<Own>>,
  output?: ChunkOutput<Pick<Arguments<Name>, Own>>,
): Promise<void> {
  const chunks = planChunks(matrix);
  const cells = cellsPerChunk(matrix.nCells);
  const limits = {
    cells,
    entries: Math.min(
      largest(chunks, (chunk) => chunk.entries),
      cells * matrix.nGenes,
    ),
  };
  const arenaBytes = largest(chunks, (chunk) => chunk.bytes);

  await scope.temporary(async () => {
    const view = putView(scope, matrix);
    await pipeline(scope, chunks, {
      createSlot: () => ({
        reader: scope.zeros(Uint8Array, scope.call("cellReaderBytes", view)),
        stored: scope.reserve(Uint32Array, cells * WORDS_PER_CELL),
        arena: scope.reserve(Uint8Array, arenaBytes),
        sums: summedArguments(args).map(([name, { total, length }]) => ({ name, total, part: scope.f64(length) })),
        buffers: output?.create(limits),
      }),
      async start(chunk, { reader, stored, arena, sums, buffers }) {
        stage(chunk, matrix.storage.nGenes, arena, stored);
        scope.call("openCells", { ...view, reader, stored, first: chunk.first, end: chunk.end });
        const parts = Object.fromEntries(sums.map(({ name, part }) => [name, part]));
        const all = { ...args, ...parts, ...buffers, cells: reader } as unknown as Arguments<Name>;
        return chunks.length > 1 ? scope.submit(kernel, all, Object.values(parts)) : scope.call(kernel, all);
      },
      finish(chunk, { sums, buffers }, result) {
        for (const { total, part } of sums)
          scope.call("addScaled", { y: total, factor: 1, x: part, length: part.length });
        if (buffers) output?.collect(buffers, result, chunk);
        scope.control.progress(chunk.end / matrix.nCells);
      },
    });
  });
}
