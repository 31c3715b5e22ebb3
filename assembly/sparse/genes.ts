import { advance, Bytes, F64s, I32s, Span, U16s, U32s } from "../span";
import { addByGene } from "./by-gene";
import { Cells } from "./cells";

// A band of genes is transposed chunk by chunk. Each chunk of cells becomes one segment, in which a gene's
// non-zeros lie together: `starts` has (genes + 1) entries a chunk, and they index `cellOffsets` and `values`.
// Segments take their place in those two arrays in whatever order they finish; only `starts` knows where.

@unmanaged
class Counts {
  @inline
  add(gene: i32, _value: F64s, _: i32): void {
    changetype<U16s>(this)[gene] += 1;
  }
}

/**
 * Counts each gene's non-zeros into this chunk's part of `chunkCounts`, which is chunks × genes, and adds them to
 * `counts`, which is this thread's own.
 * @kernel
 */
export function countGeneEntries(cells: Cells, cellsPerChunk: i32, chunkCounts: U16s, counts: U32s): void {
  const nGenes = cells.nGenes;
  const own = chunkCounts.from((cells.first / cellsPerChunk) * nGenes);
  own.clear(nGenes);
  while (cells.nextGenes()) addByGene(cells, changetype<Counts>(own), 0);
  for (let gene = 0; gene < nGenes; gene++) counts[gene] += own[gene];
}

/** @inline */
function place<V>(cellOffsets: U16s, out: Span<V>, at: i32, offset: u16, value: f64): void {
  cellOffsets[at] = offset;
  out[at] = <V>value;
}

function scatter<V>(cells: Cells, cursors: U32s, cellOffsets: U16s, out: Span<V>): void {
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    const offset = u16(cells.index - cells.first);
    const size = cells.size;
    // The places come first, and replace the genes, so that no store's address waits for two loads.
    let k = 0;
    for (; k + 4 <= size; k += 4) {
      const a = cursors.from(genes[k]);
      const b = cursors.from(genes[k + 1]);
      const c = cursors.from(genes[k + 2]);
      const d = cursors.from(genes[k + 3]);
      genes[k] = advance(a);
      genes[k + 1] = advance(b);
      genes[k + 2] = advance(c);
      genes[k + 3] = advance(d);
    }
    for (; k < size; k++) genes[k] = advance(cursors.from(genes[k]));
    for (k = 0; k + 4 <= size; k += 4) {
      const a = genes[k];
      const b = genes[k + 1];
      const c = genes[k + 2];
      const d = genes[k + 3];
      place(cellOffsets, out, a, offset, values[k]);
      place(cellOffsets, out, b, offset, values[k + 1]);
      place(cellOffsets, out, c, offset, values[k + 2]);
      place(cellOffsets, out, d, offset, values[k + 3]);
    }
    for (; k < size; k++) place(cellOffsets, out, genes[k], offset, values[k]);
  }
}

/**
 * Writes one chunk's segment. `chunkCounts` starts at the band's first gene, and has `countStride` genes a chunk.
 * `used` counts the entries taken so far; values are f64 if `wide`, else f32.
 * @kernel
 */
export function transposeChunk(
  cells: Cells,
  cellsPerChunk: i32,
  chunkCounts: U16s,
  countStride: i32,
  used: U32s,
  starts: U32s,
  cellOffsets: U16s,
  values: Bytes,
  wide: bool,
): void {
  const nGenes = cells.nGenes;
  const chunk = cells.first / cellsPerChunk;
  const counts = chunkCounts.from(chunk * countStride);
  // Lying one place to the right, each gene's cursor ends on the next gene's start once the gene is written.
  const own = starts.from(chunk * (nGenes + 1));
  const cursors = own.from(1);
  let total: u32 = 0;
  for (let gene = 0; gene < nGenes; gene++) total += counts[gene];
  let at = atomic.add<u32>(used.address(), total);
  own[0] = at;
  // One sweep brings the segment into the cache, which scattered stores would do a miss at a time.
  cellOffsets.from(at).clear(total);
  values.from(at * (wide ? 8 : 4)).clear(total * (wide ? 8 : 4));
  for (let gene = 0; gene < nGenes; gene++) {
    cursors[gene] = at;
    at += counts[gene];
  }
  if (wide) scatter(cells, cursors, cellOffsets, values.as<f64>());
  else scatter(cells, cursors, cellOffsets, values.as<f32>());
}

/**
 * Reads some genes of a matrix one at a time:
 *
 *     while (genes.next()) for (let k = 0; k < genes.size; k++) use(genes.index, genes.cells[k], genes.values[k]);
 *
 * Cells ascend and no value is zero. A kernel may overwrite `cells` and `values`, which have room for every cell.
 */
@unmanaged
export class Genes {
  /** The current gene's index in the matrix. */
  index: i32;
  /** Its number of non-zeros. */
  size: i32;
  cells: I32s;
  values: F64s;
  nCells: i32;
  /** False when every value is exactly a 32-bit float. */
  wide: bool;

  end: i32;
  bandFirst: i32;
  bandSize: i32;
  cellsPerChunk: i32;
  starts: U32s;
  cellOffsets: U16s;
  stored: Bytes;

  /** Moves to the next gene. False when there is none left. */
  next(): bool {
    if (++this.index >= this.end) return false;
    const cells = this.cells;
    const values = this.values;
    const cellOffsets = this.cellOffsets;
    let starts = this.starts.from(this.index - this.bandFirst);
    let size = 0;
    // Both copies overshoot by up to three entries, which the next segment overwrites.
    for (let first = 0; first < this.nCells; first += this.cellsPerChunk) {
      const from = i32(starts[0]);
      const length = i32(starts[1]) - from;
      const base = i32x4.splat(first);
      for (let k = 0; k < length; k += 4) {
        cells.setVector(size + k, i32x4.add(base, v128.load16x4_u(cellOffsets.address(from + k))));
        values.setVector(size + k, this.twoValues(from + k));
        values.setVector(size + k + 2, this.twoValues(from + k + 2));
      }
      size += length;
      starts = starts.from(this.bandSize + 1);
    }
    this.size = size;
    return true;
  }

  @inline
  private twoValues(at: i32): v128 {
    if (this.wide) return this.stored.as<f64>().vector(at);
    return f64x2.promote_low_f32x4(v128.load64_zero(this.stored.as<f32>().address(at)));
  }
}

function paddedCells(nCells: i32): i32 {
  return (nCells + 7) & ~3;
}

/** The bytes that a reader of `nCells` cells needs. @kernel */
export function geneReaderBytes(nCells: i32): f64 {
  return 64 + 12 * f64(paddedCells(nCells));
}

/** Sets up in `reader` a reader of the genes `from` to `to`, counted from the band's first. @kernel */
export function openGenes(
  from: i32,
  to: i32,
  reader: Bytes,
  bandFirst: i32,
  bandSize: i32,
  nCells: i32,
  cellsPerChunk: i32,
  starts: U32s,
  cellOffsets: U16s,
  values: Bytes,
  wide: bool,
): void {
  const genes = changetype<Genes>(reader);
  genes.values = reader.from(64).as<f64>();
  genes.cells = genes.values.from(paddedCells(nCells)).as<i32>();
  genes.index = bandFirst + from - 1;
  genes.end = bandFirst + to;
  genes.bandFirst = bandFirst;
  genes.bandSize = bandSize;
  genes.nCells = nCells;
  genes.cellsPerChunk = cellsPerChunk;
  genes.starts = starts;
  genes.cellOffsets = cellOffsets;
  genes.stored = values;
  genes.wide = wide;
}
