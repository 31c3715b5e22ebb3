import { packLanes } from "../math/lanes";
import { Bytes, F64s, I32s, lowerBound, Span, U32s } from "../span";

/** How a block stores its genes or values. src/engine/staging.ts writes these codes. */
export enum Storage {
  Dense = 0,
  U8 = 1,
  U16 = 2,
  U32 = 3,
  F32 = 4,
  F64 = 5,
}

/** Most counts are small, so their logarithms are worked out once per cell. */
const REMEMBERED_COUNTS = 32;
const SCATTERED = -1;

/** One staged cell: where its raw bytes lie in the workspace. */
@unmanaged
class StoredCell {
  genes: usize;
  values: usize;
  size: i32;
  geneStorage: u16;
  valueStorage: u16;
}

/**
 * Reads a chunk of a matrix one cell at a time, whatever its storage, with the view's gene selection and
 * normalisation applied:
 *
 *     while (cells.next()) for (let k = 0; k < cells.size; k++) use(cells.index, cells.genes[k], cells.values[k]);
 *
 * Genes ascend and no value is zero. A kernel may overwrite `genes` and `values`, which have room for every gene.
 */
@unmanaged
export class Cells {
  /** The current cell's index in the matrix. */
  index: i32;
  /** Its number of non-zeros. */
  size: i32;
  genes: I32s;
  values: F64s;
  /** The chunk holds the cells from `first` up to `end`. */
  first: i32;
  end: i32;
  nGenes: i32;

  stored: usize;
  /** Stored gene to gene of the view, or -1. Absent when they are the same. */
  geneMap: I32s;
  reordered: bool;
  /** Only stored genes in this range can be in the view. */
  storedFrom: i32;
  storedTo: i32;
  /** Each cell's total count, where the view is log-normalised. */
  totals: F64s;
  scaleFactor: f64;
  /** Where each non-zero lies among the cell's stored values. */
  positions: I32s;
  gathered: Bytes;
  positionOfGene: I32s;
  seen: Span<u64>;
  logs: F64s;

  @inline
  rewind(): void {
    this.index = this.first - 1;
  }

  /** Moves to the next cell. False at the end of the chunk. */
  next(): bool {
    return this.advance(true);
  }

  /** As `next`, but leaves `values` unread. */
  nextGenes(): bool {
    return this.advance(false);
  }

  private advance(withValues: bool): bool {
    if (++this.index >= this.end) return false;
    const cell = changetype<StoredCell>(this.stored + usize(this.index - this.first) * offsetof<StoredCell>());
    const storage = i32(cell.valueStorage);
    if (storage === Storage.U8) this.decode<u8>(cell, withValues);
    else if (storage === Storage.U16) this.decode<u16>(cell, withValues);
    else if (storage === Storage.U32) this.decode<u32>(cell, withValues);
    else if (storage === Storage.F32) this.decode<f32>(cell, withValues);
    else this.decode<f64>(cell, withValues);
    return true;
  }

  private decode<V>(cell: StoredCell, withValues: bool): void {
    const stored = changetype<Span<V>>(cell.values);
    const storage = i32(cell.geneStorage);
    let run = SCATTERED;
    if (storage === Storage.U16) run = this.selectSparse(changetype<Span<u16>>(cell.genes), cell.size);
    else if (storage === Storage.U32) run = this.selectSparse(changetype<U32s>(cell.genes), cell.size);
    else this.selectDense(stored);
    if (this.reordered) this.sortByGene();
    if (!withValues) return;
    const values = run === SCATTERED ? this.gather(stored) : stored.from(run);
    if (this.totals.absent) widen(values, this.size, this.values);
    else this.logNormalize(values);
  }

  /** Returns where the values start if they lie side by side. Else it fills in `positions`, and returns SCATTERED. */
  private selectSparse<G>(stored: Span<G>, length: i32): i32 {
    const genes = this.genes;
    const geneMap = this.geneMap;
    if (geneMap.absent) {
      for (let k = 0; k < length; k += 4) {
        genes.setVector(k, sizeof<G>() === 2 ? v128.load16x4_u(stored.address(k)) : stored.vector(k));
      }
      this.size = length;
      return 0;
    }
    const from = lowerBound<G>(stored, 0, length, <G>this.storedFrom);
    const last = <G>(this.storedTo - 1);
    const to = from < length && stored[length - 1] > last ? lowerBound<G>(stored, from, length, <G>(last + 1)) : length;
    this.size = to - from;
    if (mapGenes(stored.from(from), to - from, geneMap, genes) && !this.reordered) return from;
    this.dropUnmapped(from);
    return SCATTERED;
  }

  private dropUnmapped(firstPosition: i32): void {
    const genes = this.genes;
    const positions = this.positions;
    const length = this.size;
    const step = i32x4.splat(4);
    let lanes = i32x4.add(i32x4.splat(firstPosition), i32x4(0, 1, 2, 3));
    let size = 0;
    genes.setVector(length, i32x4.splat(-1));
    for (let k = 0; k < length; k += 4) {
      const mapped = genes.vector(k);
      const kept = i32x4.bitmask(mapped) ^ 15;
      const keptGenes = packLanes(mapped, kept);
      const keptPositions = packLanes(lanes, kept);
      genes.setVector(size, keptGenes);
      positions.setVector(size, keptPositions);
      size += popcnt(kept);
      lanes = i32x4.add(lanes, step);
    }
    this.size = size;
  }

  private selectDense<V>(stored: Span<V>): void {
    const genes = this.genes;
    const positions = this.positions;
    const geneMap = this.geneMap;
    let size = 0;
    for (let k = this.storedFrom, to = this.storedTo; k < to; k++) {
      const gene = geneMap.absent ? k : geneMap[k];
      genes[size] = gene;
      positions[size] = k;
      size += i32(gene >= 0) & i32(stored[k] !== 0);
    }
    this.size = size;
  }

  /** Sorts through a bitmap of the genes, which it leaves clear. */
  private sortByGene(): void {
    const genes = this.genes;
    const positions = this.positions;
    const positionOfGene = this.positionOfGene;
    const seen = this.seen;
    const size = this.size;
    for (let k = 0; k < size; k++) {
      const gene = genes[k];
      positionOfGene[gene] = positions[k];
      seen[gene >> 6] |= u64(1) << u64(gene & 63);
    }
    for (let word = 0, k = 0; k < size; word++) {
      for (let bits = seen[word]; bits !== 0; bits &= bits - 1) {
        const gene = (word << 6) + i32(ctz(bits));
        genes[k] = gene;
        positions[k++] = positionOfGene[gene];
      }
      seen[word] = 0;
    }
  }

  private gather<V>(stored: Span<V>): Span<V> {
    const gathered = this.gathered.as<V>();
    const positions = this.positions;
    for (let k = 0, size = this.size; k < size; k++) gathered[k] = stored[positions[k]];
    return gathered;
  }

  private logNormalize<V>(counts: Span<V>): void {
    const values = this.values;
    const logs = this.logs;
    const total = this.totals[this.index];
    const scaleFactor = this.scaleFactor;
    for (let count = 0; count < REMEMBERED_COUNTS; count += 2) logs.setVector(count, f64x2.splat(0));
    for (let k = 0, size = this.size; k < size; k++) {
      k = copyRemembered(counts, logs, values, k, size);
      if (k === size) break;
      const count = counts[k];
      values[k] = logNormalized(f64(count), total, scaleFactor);
      if (isRemembered(count)) logs[i32(count)] = values[k];
    }
  }
}

/** Writes each stored gene's place in the view, or -1. True if all have one. */
function mapGenes<G>(stored: Span<G>, length: i32, geneMap: I32s, genes: I32s): bool {
  let signs = 0;
  let k = 0;
  for (; k + 4 <= length; k += 4) {
    const from = stored.address(k);
    const to = genes.address(k);
    const a = geneMap[i32(load<G>(from))];
    const b = geneMap[i32(load<G>(from, sizeof<G>()))];
    const c = geneMap[i32(load<G>(from, 2 * sizeof<G>()))];
    const d = geneMap[i32(load<G>(from, 3 * sizeof<G>()))];
    store<i32>(to, a);
    store<i32>(to, b, 4);
    store<i32>(to, c, 8);
    store<i32>(to, d, 12);
    signs |= a | b | c | d;
  }
  for (; k < length; k++) {
    genes[k] = geneMap[i32(stored[k])];
    signs |= genes[k];
  }
  return signs >= 0;
}

/** It may write one value too many. */
function widen<V>(stored: Span<V>, size: i32, values: F64s): void {
  for (let k = 0; k < size; k += 2) {
    const at = stored.address(k);
    if (isFloat<V>())
      values.setVector(k, sizeof<V>() === 8 ? v128.load(at) : f64x2.promote_low_f32x4(v128.load64_zero(at)));
    else if (sizeof<V>() === 4) values.setVector(k, f64x2.convert_low_i32x4_u(v128.load64_zero(at)));
    else if (sizeof<V>() === 2) values.setVector(k, f64x2.convert_low_i32x4_s(v128.load16x4_u(at)));
    else values.setVector(k, f64x2.convert_low_i32x4_s(i32x4.extend_low_i16x8_u(v128.load8x8_u(at))));
  }
}

/** @inline */
function isRemembered<V>(count: V): bool {
  return u32(count) < u32(REMEMBERED_COUNTS) && (isInteger<V>() || <V>u32(count) === count);
}

/** Fills `values` from `k` up to the first count whose logarithm is not known. With no call in it, it runs in registers. @inline */
function copyRemembered<V>(counts: Span<V>, logs: F64s, values: F64s, k: i32, size: i32): i32 {
  for (; k < size; k++) {
    const count = counts[k];
    if (!isRemembered(count)) break;
    const bits = logs.as<u64>()[i32(count)];
    if (bits === 0) break;
    values.as<u64>()[k] = bits;
  }
  return k;
}

/**
 * ln(1 + count / total × scale). Dividing first gives equal ratios equal values, which rank tests see as ties.
 * Rounding to 32 bits makes the values the same whether they are computed here or read back from a file.
 */
function logNormalized(count: f64, total: f64, scaleFactor: f64): f64 {
  return f64(f32(Math.log1p((count / total) * scaleFactor)));
}

/** The bytes that a reader of `nGenes` genes needs. Stored genes are listed before any is left out. @kernel */
export function cellReaderBytes(nGenes: i32, storedFrom: i32, storedTo: i32): i32 {
  return 128 + 8 * REMEMBERED_COUNTS + 25 * paddedGenes(nGenes) + 4 * paddedGenes(max(nGenes, storedTo - storedFrom));
}

function paddedGenes(nGenes: i32): i32 {
  return (nGenes + 127) & ~63;
}

/** Sets up a reader of one chunk in `reader`, which was zero when first used. @kernel */
export function openCells(
  reader: Bytes,
  first: i32,
  end: i32,
  stored: U32s,
  nGenes: i32,
  geneMap: I32s,
  reordered: bool,
  storedFrom: i32,
  storedTo: i32,
  totals: F64s,
  scaleFactor: f64,
): void {
  const cells = changetype<Cells>(reader);
  const room = paddedGenes(nGenes);
  cells.logs = reader.from(128).as<f64>();
  cells.values = cells.logs.from(REMEMBERED_COUNTS);
  cells.gathered = cells.values.from(room).as<u8>();
  cells.positions = cells.values.from(2 * room).as<i32>();
  cells.positionOfGene = cells.positions.from(room);
  cells.seen = cells.positionOfGene.from(room).as<u64>();
  cells.genes = cells.seen.from(room >> 3).as<i32>();
  cells.first = first;
  cells.end = end;
  cells.stored = stored.address();
  cells.nGenes = nGenes;
  cells.geneMap = geneMap;
  cells.reordered = reordered;
  cells.storedFrom = storedFrom;
  cells.storedTo = storedTo;
  cells.totals = totals;
  cells.scaleFactor = scaleFactor;
  cells.rewind();
}
