// Entries that come in any order are kept as fragments: stretches of the file, grouped by bucket of 256 cells and
// narrowed. When all have been seen, each block gathers its buckets from every fragment.

import { Bytes, F64s, Span, U8s, U32s } from "../span";
import { Storage } from "../sparse/cells";
import { finishSparse } from "./blocks";
import { geneStorage, narrowValues, narrowWords, surveyValues } from "./narrow";
import { decodePieces } from "./pieces";
import { Fault, Report } from "./report";

const BUCKET_BITS = 8;

/** Where a fragment is made. src/io/matrix/fragments.ts writes these fields in this order. */
@unmanaged
export class Fragment {
  nCells: i32;
  nGenes: i32;
  /** The entries in the file's order, with valid indices. */
  cells: U32s;
  genes: U32s;
  values: F64s;
  /** Where each bucket starts. It has room for two more than there are buckets. */
  offsets: U32s;
  /** Each entry's cell within its bucket. */
  outCells: U8s;
  outGenes: U32s;
  outValues: F64s;

  /** A stable counting sort, so that repeats are later added in the file's order. */
  finish(size: i32, report: Report): void {
    const cells = this.cells;
    const genes = this.genes;
    const values = this.values;
    const outCells = this.outCells;
    const outGenes = this.outGenes;
    const outValues = this.outValues;
    const nBuckets = (this.nCells + (1 << BUCKET_BITS) - 1) >>> BUCKET_BITS;
    const next = this.offsets.from(1);
    this.offsets.clear(nBuckets + 2);
    for (let k = 0; k < size; ) {
      const bucket = cells[k] >> BUCKET_BITS;
      const start = k;
      do k++;
      while (k < size && cells[k] >> BUCKET_BITS === bucket);
      next[bucket + 1] += k - start;
    }
    for (let bucket = 0; bucket < nBuckets; bucket++) next[bucket + 1] += next[bucket];
    for (let k = 0; k < size; ) {
      const bucket = cells[k] >> BUCKET_BITS;
      let at = next[bucket];
      do {
        outCells[at] = u8(cells[k]);
        outGenes[at] = genes[k];
        outValues[at++] = values[k++];
      } while (k < size && cells[k] >> BUCKET_BITS === bucket);
      next[bucket] = at;
    }
    surveyValues(outValues, size, report);
    narrowWords(outGenes, size, geneStorage(this.nGenes));
    narrowValues(outValues, size, i32(report.storage));
  }
}

/** Decodes the cells and values of `nGenes` genes, of a matrix stored gene by gene, and returns a `Fault`. @kernel */
export function decodeGeneFragment(
  pieces: U32s,
  nPieces: i32,
  scratch: U8s,
  offsets: U32s,
  firstGene: i32,
  nGenes: i32,
  fragment: U32s,
  report: F64s,
): i32 {
  const own = changetype<Fragment>(fragment);
  const found = changetype<Report>(report);
  const cells = own.cells;
  const genes = own.genes;
  if (!decodePieces(pieces, nPieces, cells, own.values, scratch)) return Fault.Corrupt;
  for (let gene = 0; gene < nGenes; gene++) {
    for (let k = offsets[gene], to = offsets[gene + 1]; k < to; k++) {
      if (cells[k] >= u32(own.nCells)) return found.fail(Fault.CellIndex, i32(cells[k]), firstGene + gene, 0);
      genes[k] = firstGene + gene;
    }
  }
  own.finish(offsets[nGenes], found);
  return Fault.None;
}

/** One fragment's entries for one bucket. */
@unmanaged
class Segment {
  cells: U8s;
  genes: Bytes;
  values: Bytes;
  size: i32;
  storage: i32;
  /** The bucket's first cell within the block. */
  firstCell: i32;
}

/** Where the entries of the cell at `start` end. @inline */
function endOfRun(cells: U8s, start: i32, size: i32): i32 {
  const own = cells.splat(start);
  let end = start + 1;
  if (cells[end] !== cells[start]) return end;
  for (let same = 16; same === 16 && end < size; end += same)
    same = ctz(~i8x16.bitmask(i8x16.eq(cells.vector(end), own)));
  return min(end, size);
}

function scatter<V>(segment: Segment, wideGenes: bool, next: U32s, genes: U32s, values: F64s): void {
  const cells = segment.cells;
  const ownGenes = segment.genes;
  const ownValues = changetype<Span<V>>(segment.values);
  for (let k = 0, size = segment.size; k < size; ) {
    const cell = cells[k];
    let at = next[cell];
    do {
      genes[at] = wideGenes ? ownGenes.as<u32>()[k] : u32(ownGenes.as<u16>()[k]);
      values[at++] = f64(ownValues[k++]);
    } while (k < size && cells[k] === cell);
    next[cell] = at;
  }
}

/** Gathers segments into a sparse block, and returns a `Fault`. `offsets` has room for `nCells` + 2. @kernel */
export function gatherSparseBlock(
  segments: U32s,
  nSegments: i32,
  offsets: U32s,
  nCells: i32,
  genes: U32s,
  values: F64s,
  nGenes: i32,
  isCounts: bool,
  sums: F64s,
  report: F64s,
): i32 {
  offsets.clear(nCells + 2);
  for (let index = 0; index < nSegments; index++) {
    const segment = changetype<Segment>(segments.address() + usize(index) * offsetof<Segment>());
    const sizes = offsets.from(segment.firstCell + 2);
    const cells = segment.cells;
    for (let k = 0, size = segment.size; k < size; ) {
      const start = k;
      k = endOfRun(cells, k, size);
      sizes[cells[start]] += k - start;
    }
  }
  for (let cell = 0; cell < nCells; cell++) offsets[cell + 2] += offsets[cell + 1];
  const wideGenes = geneStorage(nGenes) === Storage.U32;
  for (let index = 0; index < nSegments; index++) {
    const segment = changetype<Segment>(segments.address() + usize(index) * offsetof<Segment>());
    const next = offsets.from(segment.firstCell + 1);
    if (segment.storage === Storage.U8) scatter<u8>(segment, wideGenes, next, genes, values);
    else if (segment.storage === Storage.U16) scatter<u16>(segment, wideGenes, next, genes, values);
    else if (segment.storage === Storage.U32) scatter<u32>(segment, wideGenes, next, genes, values);
    else if (segment.storage === Storage.F32) scatter<f32>(segment, wideGenes, next, genes, values);
    else scatter<f64>(segment, wideGenes, next, genes, values);
  }
  return finishSparse(offsets, nCells, genes, values, nGenes, isCounts, sums, changetype<Report>(report));
}
