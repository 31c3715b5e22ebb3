import type { ArrayType, NumberArray } from "../data/arrays.ts";
import type { Block, Matrix } from "../data/matrix.ts";
import type { Span } from "./workspace.ts";

/** Words that describe a staged cell: `StoredCell` in assembly/sparse/cells.ts. */
export const WORDS_PER_CELL = 4;
const DENSE = 0;
/** Copies into shared memory are several times faster when both sides agree modulo this. */
export const COPY_ALIGNMENT = 8;

/** The code of an array type: `Storage` in assembly/sparse/cells.ts. */
export function storageCode(type: ArrayType | object): number {
  const types: object[] = [Uint8Array, Uint16Array, Uint32Array, Float32Array, Float64Array];
  return types.indexOf(type) + 1;
}

/** Cells that lie side by side in one block, and so are copied at once. */
interface Run {
  block: Block;
  from: number;
  to: number;
}

export interface Chunk {
  first: number;
  end: number;
  runs: Run[];
  /** Stored values, before any gene is left out. */
  entries: number;
  bytes: number;
}

/** Depends on the number of cells alone, so that sums come out the same however the matrix is stored. */
export function cellsPerChunk(nCells: number): number {
  return nCells <= 4096 ? 256 : 1024;
}

function offsetIn(block: Block, cell: number, nGenes: number): number {
  return block.offsets ? block.offsets[cell] : cell * nGenes;
}

function planChunk(matrix: Matrix, first: number, end: number): Chunk {
  const { storage, cellPicks } = matrix;
  const runs: Run[] = [];
  let last: Run | undefined;
  for (let cell = first, index = 0; cell < end; cell++) {
    const stored = cellPicks ? cellPicks[cell] : cell;
    if (stored < storage.starts[index] || stored >= storage.starts[index + 1]) index = storage.blockOf(stored);
    const block = storage.blocks[index];
    const from = stored - storage.starts[index];
    if (last?.block !== block || last.to !== from) {
      last = { block, from, to: from };
      runs.push(last);
    }
    last.to++;
  }
  let entries = 0;
  let bytes = 0;
  for (const { block, from, to } of runs) {
    const length = offsetIn(block, to, storage.nGenes) - offsetIn(block, from, storage.nGenes);
    entries += length;
    bytes += length * (block.values.BYTES_PER_ELEMENT + (block.genes?.BYTES_PER_ELEMENT ?? 0)) + 2 * COPY_ALIGNMENT;
  }
  return { first, end, runs, entries, bytes };
}

export function planChunks(matrix: Matrix): Chunk[] {
  const size = cellsPerChunk(matrix.nCells);
  return Array.from({ length: Math.ceil(matrix.nCells / size) }, (_, chunk) =>
    planChunk(matrix, chunk * size, Math.min(matrix.nCells, (chunk + 1) * size)),
  );
}

/** Copies elements to the first place from byte `used` on that agrees with their own, and returns that place. */
export function copyAligned(target: Uint8Array, used: number, source: NumberArray, from: number, to: number): number {
  const width = source.BYTES_PER_ELEMENT;
  const start = source.byteOffset + from * width;
  const at = used + ((start - used) & (COPY_ALIGNMENT - 1));
  target.set(new Uint8Array(source.buffer, start, (to - from) * width), at);
  return at;
}

/** Copies a chunk's stored bytes to `arena`, and describes each cell in `table`. */
export function stage(chunk: Chunk, nStoredGenes: number, arena: Span<Uint8Array>, table: Span<Uint32Array>): void {
  const bytes = arena.view();
  const words = table.view();
  let used = 0;
  let word = 0;

  /** Returns the address that element 0 of `source` would have. */
  function copy(source: NumberArray, from: number, to: number): number {
    const width = source.BYTES_PER_ELEMENT;
    const at = copyAligned(bytes, used, source, from, to);
    used = at + (to - from) * width;
    return arena.address + at - from * width;
  }

  for (const { block, from, to } of chunk.runs) {
    const { genes, values } = block;
    const start = offsetIn(block, from, nStoredGenes);
    const end = offsetIn(block, to, nStoredGenes);
    const genesAt = genes ? copy(genes, start, end) : 0;
    const valuesAt = copy(values, start, end);
    const storage = (genes ? storageCode(genes.constructor) : DENSE) | (storageCode(values.constructor) << 16);
    for (let cell = from; cell < to; cell++) {
      const offset = offsetIn(block, cell, nStoredGenes);
      words[word++] = genesAt + offset * (genes?.BYTES_PER_ELEMENT ?? 0);
      words[word++] = valuesAt + offset * values.BYTES_PER_ELEMENT;
      words[word++] = offsetIn(block, cell + 1, nStoredGenes) - offset;
      words[word++] = storage;
    }
  }
}
