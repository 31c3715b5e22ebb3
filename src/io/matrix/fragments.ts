// Builds a matrix from entries in any order: see assembly/io/fragments.ts.
import { largest } from "../../data/arrays.ts";
import { geneIndexType, type StoredValues } from "../../data/matrix.ts";
import { putRecord, RecordList } from "../../engine/records.ts";
import type { Scope } from "../../engine/scope.ts";
import { storageCode } from "../../engine/staging.ts";
import { collectBlocks, cutStretches, ENTRIES_PER_BLOCK, type Surveyed, storedValues } from "./blocks.ts";
import { type PageFiller, pageFiller } from "./pages.ts";
import { createReport, readReport, type Shape } from "./report.ts";

const CELLS_PER_BUCKET = 256;
const FIELDS_PER_SEGMENT = 6;
/** In a file ordered by gene, every fragment has entries of every block. Kept in bands, they can be freed band by band. */
const BANDS = 16;
/** Several times a block, so that the allocator can put blocks where pages were. */
const PAGE_BYTES = 1 << 22;
const SMALL_BYTES = 1 << 20;

/** The part of a fragment for one band of cells. */
interface Slab {
  band: number;
  /** Where the entries of each bucket start, from `firstBucket` to the last that has any. */
  firstBucket: number;
  offsets: Uint32Array;
  cells: Uint8Array;
  genes: Uint16Array | Uint32Array;
  values: StoredValues;
}

export type Fragment = readonly Slab[];

const countBuckets = (nCells: number) => Math.ceil(nCells / CELLS_PER_BUCKET);
const bucketsPerBand = (nCells: number) => Math.ceil(countBuckets(nCells) / BANDS);

/** The first few arrays get a buffer each. */
const bandFiller = () => pageFiller((copied) => (copied < SMALL_BYTES ? 0 : PAGE_BYTES));

/** One for each band, which all the slots of a matrix share. */
const fillersOf = new WeakMap<Shape, PageFiller[]>();

/** Room for a kernel to make a fragment of up to `entries`. `take` copies it out. */
export function fragmentSlot(scope: Scope, shape: Shape, entries: number) {
  const { nCells, nGenes } = shape;
  const nBuckets = countBuckets(nCells);
  const unsorted = [Uint32Array, Uint32Array, Float64Array].map((type) =>
    scope.reserve(Uint8Array, entries * type.BYTES_PER_ELEMENT),
  );
  const offsets = scope.reserve(Uint32Array, nBuckets + 2);
  const cells = scope.reserve(Uint8Array, entries);
  const genes = scope.reserve(Uint32Array, entries);
  const values = scope.reserve(Float64Array, entries);
  const fragment = putRecord(scope, [nCells, nGenes, ...unsorted, offsets, cells, genes, values]);
  const report = createReport(scope);

  const step = bucketsPerBand(nCells);
  if (!fillersOf.has(shape)) fillersOf.set(shape, Array.from({ length: BANDS }, bandFiller));

  const take = (): Fragment => {
    const stored = { genes: genes.as(geneIndexType(nGenes)), values: storedValues(values, readReport(report)) };
    const starts = offsets.slice(0, nBuckets + 1).view();
    return (fillersOf.get(shape) ?? []).flatMap((copy, band) => {
      const own = starts.subarray(band * step, (band + 1) * step + 1);
      const [from, to] = [own[0], own[own.length - 1]];
      if (from === to) return [];
      const first = own.lastIndexOf(from);
      return {
        band,
        firstBucket: band * step + first,
        offsets: own.slice(first, own.indexOf(to) + 1),
        cells: copy(cells.slice(from, to)),
        genes: copy(stored.genes.slice(from, to)),
        values: copy(stored.values.slice(from, to)),
      };
    });
  };
  return { fragment, report, take };
}

/** Running totals over the buckets. A segment is one slab's entries for one bucket. */
function tally(nCells: number, slabs: Slab[]) {
  const [entries, bytes, segments] = [0, 0, 0].map(() => new Float64Array(countBuckets(nCells) + 1));
  for (const { firstBucket, offsets, genes, values } of slabs) {
    for (let i = 1; i < offsets.length; i++) {
      const size = offsets[i] - offsets[i - 1];
      entries[firstBucket + i] += size;
      bytes[firstBucket + i] += size * (1 + genes.BYTES_PER_ELEMENT + values.BYTES_PER_ELEMENT);
      segments[firstBucket + i] += Math.sign(size);
    }
  }
  for (const total of [entries, bytes, segments]) for (let i = 1; i < total.length; i++) total[i] += total[i - 1];
  return { entries, bytes, segments };
}

/** Lists the slabs' segments for the buckets from `first` up to `end`. */
function listSegments(slabs: Slab[], first: number, end: number, segments: RecordList): void {
  segments.clear();
  for (const slab of slabs) {
    const { firstBucket, offsets } = slab;
    const [low, high] = [Math.max(0, first - firstBucket), Math.min(offsets.length - 1, end - firstBucket)];
    if (low >= high || offsets[low] === offsets[high]) continue;
    const [cells, genes, values] = [slab.cells, slab.genes, slab.values].map((source) =>
      segments.copy(source, offsets[low] - offsets[0], offsets[high] - offsets[0]),
    );
    const storage = storageCode(values.type);
    for (let i = low; i < high; i++) {
      const [at, size] = [offsets[i] - offsets[low], offsets[i + 1] - offsets[i]];
      if (size === 0) continue;
      const firstCell = (firstBucket + i - first) * CELLS_PER_BUCKET;
      segments.add([cells.slice(at), genes.slice(at), values.slice(at), size, storage, firstCell]);
    }
  }
}

/**
 * Long-lived buffers would wait for a full garbage collection, by which time the whole matrix lies beside them.
 * Transferring them to new objects, which nothing refers to, has them freed by the next minor one.
 */
function release(slabs: Slab[]): void {
  const pages = new Set(slabs.flatMap(({ cells, genes, values }) => [cells.buffer, genes.buffer, values.buffer]));
  structuredClone([...pages], { transfer: [...pages] });
}

/** Empties `fragments`, and lets go of each band as soon as its last block is under way. */
export function gatherFragments(scope: Scope, shape: Shape, fragments: Fragment[]): Promise<Surveyed> {
  const { nCells } = shape;
  fillersOf.delete(shape);
  const totals = tally(nCells, fragments.flat());
  const bands = Array.from({ length: BANDS }, (): Slab[] => []);
  for (const slab of fragments.splice(0).flat()) bands[slab.band].push(slab);
  const stretches = cutStretches(totals.entries, ENTRIES_PER_BLOCK).map((buckets) => ({
    first: buckets.first * CELLS_PER_BUCKET,
    end: Math.min(nCells, buckets.end * CELLS_PER_BUCKET),
    entries: buckets.entries,
    buckets,
  }));
  const most = (total: Float64Array) => largest(stretches, ({ buckets }) => total[buckets.end] - total[buckets.first]);
  const records = most(totals.segments);
  const capacity = { records, fieldsPerRecord: FIELDS_PER_SEGMENT, bytes: most(totals.bytes), copies: 3 * records };
  const step = bucketsPerBand(nCells);

  return collectBlocks(scope, shape, stretches, {
    createSlot: () => ({ list: new RecordList(scope, capacity) }),
    start({ first, end, buckets }, { list, ...block }) {
      listSegments(bands.slice(0, Math.ceil(buckets.end / step)).flat(), buckets.first, buckets.end, list);
      for (const band of bands.slice(0, Math.floor(buckets.end / step))) release(band.splice(0));
      return scope.submit("gatherSparseBlock", {
        ...block,
        segments: list.records,
        nSegments: list.length,
        nCells: end - first,
      });
    },
  });
}
