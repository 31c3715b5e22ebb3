// Builds a matrix from entries in any order: see assembly/io/fragments.ts.
import type { StoredValues } from "../../data/matrix.ts";
import type { Scope } from "../../engine/scope.ts";
import { storageCode } from "../../engine/staging.ts";
import {
  collectBlocks,
  cutStretches,
  ENTRIES_PER_BLOCK,
  largest,
  type Surveyed,
  takeGenes,
  takeValues,
} from "./blocks.ts";
import { createReport, readReport, type Shape } from "./report.ts";

const CELLS_PER_BUCKET = 256;
const WORDS_PER_SEGMENT = 6;

export interface Fragment {
  /** Where the entries of each bucket start, from `firstBucket` to the last that has any. */
  firstBucket: number;
  offsets: Uint32Array;
  cells: Uint8Array;
  genes: Uint16Array | Uint32Array;
  values: StoredValues;
}

/** Room for a kernel to make a fragment of up to `entries`. `take` copies it out. */
export function fragmentSlot(scope: Scope, { nCells, nGenes }: Shape, entries: number) {
  const nBuckets = Math.ceil(nCells / CELLS_PER_BUCKET);
  const unsorted = [Uint32Array, Uint32Array, Float64Array].map((type) =>
    scope.reserve(Uint8Array, entries * type.BYTES_PER_ELEMENT),
  );
  const offsets = scope.reserve(Uint32Array, nBuckets + 2);
  const cells = scope.reserve(Uint8Array, entries);
  const genes = scope.reserve(Uint32Array, entries);
  const values = scope.reserve(Float64Array, entries);
  const addresses = [...unsorted, offsets, cells, genes, values].map((span) => span.address);
  const report = createReport(scope);

  const take = (): Fragment => {
    const found = readReport(report);
    const starts = offsets.slice(0, nBuckets + 1).view();
    const firstBucket = starts.lastIndexOf(0);
    return {
      firstBucket,
      offsets: starts.slice(firstBucket, starts.indexOf(found.size) + 1),
      cells: scope.take(cells.slice(0, found.size)),
      genes: takeGenes(scope, genes, nGenes, found.size),
      values: takeValues(scope, values, found),
    };
  };
  return { fragment: scope.putAs(Uint32Array, [nCells, nGenes, ...addresses]), report, take };
}

/** The part of a fragment for the buckets from `first` up to `end`, if it has any entries there. */
function cutFragment({ firstBucket, offsets, cells, genes, values }: Fragment, first: number, end: number): Fragment[] {
  const low = Math.max(first, firstBucket);
  const own = offsets.subarray(low - firstBucket, Math.max(0, end - firstBucket + 1));
  const [from, to] = [own[0], own[own.length - 1]];
  if (from === to) return [];
  const parts = { cells: cells.subarray(from, to), genes: genes.subarray(from, to), values: values.subarray(from, to) };
  return [{ firstBucket: low - first, offsets: own, ...parts }];
}

function bucketOffsets(nCells: number, fragments: Fragment[]): Float64Array {
  const total = new Float64Array(Math.ceil(nCells / CELLS_PER_BUCKET) + 1);
  for (const { firstBucket, offsets } of fragments) {
    for (let i = 1; i < offsets.length; i++) total[firstBucket + i] += offsets[i] - offsets[i - 1];
  }
  for (let bucket = 1; bucket < total.length; bucket++) total[bucket] += total[bucket - 1];
  return total;
}

/** Empties `fragments`, and lets go of each as soon as its last block is under way. */
export function gatherFragments(scope: Scope, shape: Shape, fragments: Fragment[]): Promise<Surveyed> {
  const stretches = cutStretches(bucketOffsets(shape.nCells, fragments), ENTRIES_PER_BLOCK).map(
    ({ first, end, entries }) => ({
      first: first * CELLS_PER_BUCKET,
      end: Math.min(shape.nCells, end * CELLS_PER_BUCKET),
      entries,
      parts: fragments.flatMap((fragment) => cutFragment(fragment, first, end)),
    }),
  );
  fragments.length = 0;
  const most = (measure: (part: Fragment) => number) =>
    largest(stretches, ({ parts }) => parts.reduce((sum, part) => sum + measure(part), 0));
  // Copies into shared memory are fastest when both sides agree modulo 8, which costs up to 7 bytes an array.
  const arenaBytes = most(({ cells, genes, values }) => cells.byteLength + genes.byteLength + values.byteLength + 21);
  const segmentWords = WORDS_PER_SEGMENT * most((part) => part.offsets.length);

  return collectBlocks(scope, shape, stretches, {
    createSlot: () => ({
      arena: scope.reserve(Uint8Array, arenaBytes),
      segments: scope.reserve(Uint32Array, segmentWords),
    }),
    start({ first, end, parts }, slot) {
      const bytes = slot.arena.view();
      const words = slot.segments.view();
      let used = 0;
      let nSegments = 0;
      for (const { firstBucket, offsets, cells, genes, values } of parts.splice(0)) {
        const placed = [cells, genes, values].map(({ buffer, byteOffset, byteLength, BYTES_PER_ELEMENT }) => {
          const at = used + ((byteOffset - used) & 7);
          bytes.set(new Uint8Array(buffer, byteOffset, byteLength), at);
          used = at + byteLength;
          return (entry: number) => slot.arena.address + at + (entry - offsets[0]) * BYTES_PER_ELEMENT;
        });
        const storage = storageCode(values.constructor);
        for (let i = 0; i + 1 < offsets.length; i++) {
          const size = offsets[i + 1] - offsets[i];
          if (size === 0) continue;
          const addresses = placed.map((addressOf) => addressOf(offsets[i]));
          words.set(
            [...addresses, size, storage, (firstBucket + i) * CELLS_PER_BUCKET],
            WORDS_PER_SEGMENT * nSegments++,
          );
        }
      }
      return scope.submit("gatherSparseBlock", { ...slot, nSegments, nCells: end - first });
    },
  });
}
