import { range } from "../data/arrays.ts";
import { type Block, Matrix, Storage } from "../data/matrix.ts";
import { type Arguments, type KernelTaking, type Reader, toCall } from "./arguments.ts";
import { forEachCellBlock } from "./cell-blocks.ts";
import { packBlocks } from "./pack.ts";
import type { Scope } from "./scope.ts";
import { cellsPerChunk } from "./staging.ts";
import type { Span } from "./workspace.ts";

export type GeneKernel = KernelTaking<{ genes: Reader<"genes"> }>;

/** Each band costs a pass over the matrix, so their number is fixed and their size grows, between these bounds. */
const BANDS = 3;
const MIN_BAND_BYTES = 64 * 2 ** 20;
const MAX_BAND_BYTES = 2 ** 30;
/** Non-zeros in one call of the kernel, on average. */
const ENTRIES_PER_CALL = 100_000;
/** Up to this share of the stored genes, and this many values, a selection is copied out first. */
const FEW_GENES = 1 / 128;
const FEW_VALUES = 2 ** 24;

export interface GeneBlockOptions {
  /** The most genes in one call. Lower it for a kernel that takes milliseconds a gene. */
  genesPerCall?: number;
  /** The most workspace that a band may take. Results do not depend on it. */
  bandBytes?: number;
  /** What `tallyGenes` gave for this matrix, which spares a pass. */
  tally?: GeneTally;
}

/** Each gene's number of non-zeros: in all, and in each chunk of cells. */
interface GeneTally {
  counts: Uint32Array;
  chunkCounts: Span<Uint16Array>;
}

interface Band {
  first: number;
  size: number;
  entries: number;
}

/** Whether a value may be more than a 32-bit float holds: a kernel's `genes.wide`. */
export function hasWideValues({ valueType }: Matrix): boolean {
  return valueType === Float64Array || valueType === Uint32Array;
}

export async function tallyGenes(scope: Scope, matrix: Matrix): Promise<GeneTally> {
  const { nCells, nGenes } = matrix;
  const size = cellsPerChunk(nCells);
  const chunkCounts = scope.reserve(Uint16Array, Math.ceil(nCells / size) * nGenes);
  return scope.temporary(async () => {
    const counts = scope.perThread(Uint32Array, nGenes);
    await forEachCellBlock(scope, matrix, "countGeneEntries", { cellsPerChunk: size, chunkCounts, counts });
    const total = new Uint32Array(nGenes);
    for (const copy of counts.copies) {
      const own = copy.view();
      for (let gene = 0; gene < nGenes; gene++) total[gene] += own[gene];
    }
    return { counts: total, chunkCounts };
  });
}

/** Each gene's number of non-zeros. */
export function countGeneEntries(scope: Scope, matrix: Matrix): Promise<Uint32Array> {
  return scope.temporary(async () => (await tallyGenes(scope, matrix)).counts);
}

/** Every pass reads all that is stored, so for a few genes one pass and two over their copy are quicker. */
async function compacted(scope: Scope, matrix: Matrix): Promise<Matrix> {
  const { nCells, nGenes, storage, kind } = matrix;
  if (nGenes > FEW_GENES * storage.nGenes || nCells * nGenes > FEW_VALUES) return matrix;
  const blocks: Block[] = [];
  await packBlocks(scope, matrix, (block) => blocks.push(block));
  return new Matrix(new Storage(blocks, nGenes), { kind });
}

function cutBands(counts: Uint32Array, cost: (count: number) => number, budget: number): Band[] {
  const bands: Band[] = [];
  let used = Infinity;
  for (const [gene, count] of counts.entries()) {
    if (used + cost(count) > budget) {
      bands.push({ first: gene, size: 0, entries: 0 });
      used = 0;
    }
    const band = bands[bands.length - 1];
    band.size++;
    band.entries += count;
    used += cost(count);
  }
  return bands;
}

/**
 * Runs a kernel that takes `genes: Genes` over every gene, on all threads. Bands of genes are transposed on demand,
 * so no second copy of the matrix is kept. Write results at `genes.index`.
 */
export async function forEachGeneBlock<Name extends GeneKernel>(
  scope: Scope,
  given: Matrix,
  kernel: Name,
  args: Arguments<Name, "genes">,
  { genesPerCall = 256, bandBytes, tally }: GeneBlockOptions = {},
): Promise<void> {
  const { control } = scope;
  const { nCells, nGenes } = given;
  const matrix = tally ? given : await control.part(0, 0.05, () => compacted(scope, given));
  const wide = hasWideValues(given);
  const layout = { cellsPerChunk: cellsPerChunk(nCells), wide };
  const chunks = Math.ceil(nCells / layout.cellsPerChunk);

  await scope.temporary(async () => {
    const { counts, chunkCounts } = tally ?? (await control.part(0.05, 0.1, () => tallyGenes(scope, matrix)));
    const reader = scope.perThread(Uint8Array, scope.call("geneReaderBytes", { nCells }));
    const cost = (count: number) => count * (wide ? 10 : 6) + chunks * 4;
    const share = (1.02 * counts.reduce((total, count) => total + cost(count), 0)) / BANDS;
    const budget = bandBytes ?? Math.min(Math.max(share, MIN_BAND_BYTES), MAX_BAND_BYTES, scope.freeBytes / 2);

    async function runBand({ first, size, entries }: Band): Promise<void> {
      const band = {
        ...layout,
        starts: scope.reserve(Uint32Array, chunks * (size + 1)),
        cellOffsets: scope.reserve(Uint16Array, entries),
        values: scope.reserve(Uint8Array, entries * (wide ? 8 : 4)),
      };
      const genes = size === nGenes ? matrix : matrix.selectGenes(range(first, first + size));
      const places = { chunkCounts: chunkCounts.slice(first), countStride: nGenes, used: scope.zeros(Uint32Array, 1) };
      await control.part(0, 0.3, () => forEachCellBlock(scope, genes, "transposeChunk", { ...band, ...places }));
      const calls = [
        toCall("openGenes", { ...band, reader, bandFirst: first, bandSize: size, nCells }),
        toCall(kernel, { ...args, genes: reader }),
      ];
      const chunkSize = Math.min(genesPerCall, Math.ceil((ENTRIES_PER_CALL * size) / (entries + 1)));
      await control.part(0.3, 1, () => scope.runCalls(calls, { count: size, chunkSize }));
    }

    const bands = cutBands(counts, cost, budget);
    const reached = (band: number) => 0.1 + (0.9 * band) / bands.length;
    for (const [index, band] of bands.entries()) {
      await control.part(reached(index), reached(index + 1), () => scope.temporary(() => runBand(band)));
    }
  });
}
