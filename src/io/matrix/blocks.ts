// Collects the blocks that the kernels of assembly/io/blocks.ts make.
import { type ArrayType, largest } from "../../data/arrays.ts";
import { plural } from "../../data/format.ts";
import { type Block, geneIndexType, Storage, type StoredValues } from "../../data/matrix.ts";
import { pipeline } from "../../engine/pipeline.ts";
import { requireRoom } from "../../engine/room.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { pageFiller } from "./pages.ts";
import { fetchedAhead, type Piece } from "./pieces.ts";
import { createReport, Fault, faultError, type Report, readReport, type Shape } from "./report.ts";

/** Each block under way takes 12 bytes an entry of workspace, which adds to the peak of every read. */
export const ENTRIES_PER_BLOCK = 1 << 19;

/** V8 collects all garbage whenever a new buffer takes their total 64 MB higher, so few large ones are quicker. */
const PAGE_BYTES = 1 << 28;

/** By `storageCode`, less one. */
const VALUE_TYPES: ArrayType<StoredValues>[] = [Uint8Array, Uint16Array, Uint32Array, Float32Array, Float64Array];

/** A matrix's storage, and what its values say about its kind. */
export interface Surveyed {
  storage: Storage;
  min: number;
  max: number;
  whole: boolean;
}

/** The cells (or genes) from `first` up to `end`. */
export interface Stretch {
  first: number;
  end: number;
  entries: number;
  pieces?: readonly Piece[];
}

/** Cuts items into stretches of about `entries`. `offsets` says where each item's entries start. */
export function cutStretches(offsets: ArrayLike<number>, entries: number): Stretch[] {
  const stretches: Stretch[] = [];
  for (let first = 0, end = 0; first < offsets.length - 1; first = end) {
    do end++;
    while (end < offsets.length - 1 && offsets[end] - offsets[first] < entries);
    stretches.push({ first, end, entries: offsets[end] - offsets[first] });
  }
  return stretches;
}

/** The values that a kernel has narrowed in place. */
export function storedValues(values: Span, { storage, size }: Report): Span<StoredValues> {
  return values.as(VALUE_TYPES[storage - 1]).slice(0, size);
}

export function storedGenes(genes: Span, nGenes: number, { size }: Report): Span<Uint16Array | Uint32Array> {
  return genes.as(geneIndexType(nGenes)).slice(0, size);
}

function blockSlot(scope: Scope, { nGenes, isCounts }: Shape, stretches: readonly Stretch[]) {
  const entries = largest(stretches, (stretch) => stretch.entries);
  return {
    nGenes,
    isCounts,
    offsets: scope.reserve(Uint32Array, largest(stretches, ({ first, end }) => end - first) + 2),
    genes: scope.reserve(Uint32Array, entries),
    values: scope.reserve(Float64Array, entries),
    sums: scope.f64(nGenes + Math.ceil(nGenes / 64)),
    report: createReport(scope),
  };
}

function bytesPerEntry({ nGenes }: Shape, { dense = false, valueBytes = 1 } = {}): number {
  return valueBytes + (dense ? 0 : geneIndexType(nGenes).BYTES_PER_ELEMENT);
}

/** For when a file has said how many values it holds, and none is read yet. A value takes at least a byte. */
export function requireMatrixRoom(
  shape: Shape,
  entries: number,
  layout?: { dense?: boolean; valueBytes?: number },
): Promise<void> {
  return requireRoom({
    work: `Reading the ${plural(entries, "value")} of ${shape.name}`,
    bytes: entries * bytesPerEntry(shape, layout),
    remedy: "Split the data by sample",
  });
}

export interface BlockMaker<Item, Own> {
  dense?: boolean;
  /** Blocks then share large buffers. Not for a source that is freed as it is read, whose place only small ones can take. */
  inPages?: boolean;
  /** Allocates what a slot needs besides room for the block. */
  createSlot(): Own;
  /** Submits the kernel that makes the block, and returns its fault. */
  start(stretch: Item, slot: Own & ReturnType<typeof blockSlot>): Promise<number>;
}

/** Makes a block of each stretch of cells, on all threads. */
export async function collectBlocks<Item extends Stretch, Own>(
  scope: Scope,
  shape: Shape,
  stretches: readonly Item[],
  maker: BlockMaker<Item, Own>,
): Promise<Surveyed> {
  const entries = stretches.reduce((total, stretch) => total + stretch.entries, 0);
  await requireMatrixRoom(shape, entries, maker);
  const blocks: Block[] = [];
  let left = entries;
  const take = pageFiller(() => (maker.inPages ? Math.min(PAGE_BYTES, left * bytesPerEntry(shape, maker)) : 0));
  const survey = { min: Infinity, max: -Infinity, whole: true };
  await scope.temporary(() =>
    pipeline(scope, fetchedAhead(stretches), {
      createSlot: () => ({ ...maker.createSlot(), ...blockSlot(scope, shape, stretches) }),
      async start(stretch, slot) {
        const fault = await maker.start(stretch, slot);
        // Fractions, which take several bytes, show in the first block.
        if (stretch === stretches[0] && fault === Fault.none && !readReport(slot.report).whole)
          await requireMatrixRoom(shape, entries, { ...maker, valueBytes: Float32Array.BYTES_PER_ELEMENT });
        return fault;
      },
      finish({ first, end, entries }, slot, fault) {
        const report = readReport(slot.report);
        if (fault !== Fault.none) throw faultError(shape, fault, report, first);
        const nCells = end - first;
        const values = take(storedValues(slot.values, report));
        if (maker.dense) {
          blocks.push({ nCells, values });
        } else {
          const offsets = scope.take(slot.offsets.slice(0, nCells + 1));
          blocks.push({ nCells, offsets, genes: take(storedGenes(slot.genes, shape.nGenes, report)), values });
        }
        left -= entries;
        survey.min = Math.min(survey.min, report.min);
        survey.max = Math.max(survey.max, report.max);
        survey.whole &&= report.whole === 1;
        scope.control.progress(end / shape.nCells);
      },
    }),
  );
  return { storage: new Storage(blocks, shape.nGenes), ...survey };
}
