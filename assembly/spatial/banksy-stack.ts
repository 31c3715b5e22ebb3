import { mulAddF32x4 } from "../linalg/vector";
import { packLanes } from "../math/lanes";
import { Bytes, F32s, F64s, I32s, U16s } from "../span";
import { Cells } from "../sparse/cells";

// BANKSY's stack has a row for each cell, in parts of one value a gene: the cell's own expression X (part 0), its
// neighbours' mean H0 = W X (part 1), and the harmonics Hm = |Cm X| (part m + 1). Only X is stored, by its non-zeros.

@unmanaged
export class Neighborhood {
  offsets: I32s;
  targets: I32s;
  /** Each edge's real and imaginary part. */
  coefficients: F32s;
}

/** The non-zeros of one part of a cell's row, and the room in which they are worked out. */
@unmanaged
export class Row {
  size: i32;
  genes: I32s;
  values: F32s;
  /** Each gene's real and imaginary part. All zero between calls. */
  sums: F32s;
}

@unmanaged
export class Stack {
  nGenes: i32;
  nParts: i32;
  offsets: I32s;
  genes: U16s;
  values: F32s;

  /** They follow the stack's own fields. */
  @inline
  neighborhood(order: i32): Neighborhood {
    return changetype<Neighborhood>(changetype<usize>(this) + 32 + 16 * order);
  }

  /** A part's own piece of `scratch`, which has `banksyRowBytes` a part. */
  row(scratch: Bytes, part: i32): Row {
    const room = padded(this.nGenes);
    const start = scratch.from(part * banksyRowBytes(this.nGenes));
    const row = changetype<Row>(start);
    row.genes = start.from(16).as<i32>();
    row.values = row.genes.from(room).as<f32>();
    row.sums = row.values.from(room);
    return row;
  }

  fill(row: Row, cell: i32, part: i32): void {
    if (part > 0) {
      this.sumNeighbors(row.sums, cell, this.neighborhood(part - 1));
      collect(row, this.nGenes, part > 1);
      return;
    }
    const start = this.offsets[cell];
    row.size = this.offsets[cell + 1] - start;
    row.values.copyFrom(this.values.from(start), row.size);
    for (let at = 0; at < row.size; at += 4) row.genes.setVector(at, v128.load16x4_u(this.genes.address(start + at)));
  }

  private sumNeighbors(sums: F32s, cell: i32, around: Neighborhood): void {
    const genes = this.genes;
    const values = this.values;
    for (let edge = around.offsets[cell], last = around.offsets[cell + 1]; edge < last; edge++) {
      const coefficient = v128.load64_zero(around.coefficients.address(2 * edge));
      const other = around.targets[edge];
      for (let entry = this.offsets[other], end = this.offsets[other + 1]; entry < end; entry++) {
        const sum = sums.address(2 * i32(genes[entry]));
        v128.store64_lane(sum, mulAddF32x4(values.splat(entry), coefficient, v128.load64_zero(sum)), 0);
      }
    }
  }
}

/** Lists the sums that are not zero, by their modulus or else their real part, and clears them. */
function collect(row: Row, nGenes: i32, modulus: bool): void {
  const sums = row.sums;
  const genes = row.genes;
  const values = row.values;
  const zeros = f32x4.splat(0);
  let size = 0;
  let four = i32x4(0, 1, 2, 3);
  for (let gene = 0; gene < nGenes; gene += 4) {
    const low = sums.vector(2 * gene);
    const high = sums.vector(2 * gene + 4);
    sums.setVector(2 * gene, zeros);
    sums.setVector(2 * gene + 4, zeros);
    const real = f32x4.shuffle(low, high, 0, 2, 4, 6);
    const imaginary = f32x4.shuffle(low, high, 1, 3, 5, 7);
    const found = modulus ? f32x4.sqrt(mulAddF32x4(real, real, f32x4.mul(imaginary, imaginary))) : real;
    const mask = i32x4.bitmask(f32x4.ne(found, zeros));
    values.setVector(size, packLanes(found, mask));
    genes.setVector(size, packLanes(four, mask));
    size += popcnt(mask);
    four = i32x4.add(four, i32x4.splat(4));
  }
  row.size = size;
}

/** @inline */
function padded(nGenes: i32): i32 {
  return (nGenes + 7) & ~3;
}

/** @kernel */
export function banksyRowBytes(nGenes: i32): i32 {
  return 16 + 16 * padded(nGenes);
}

/** Fills in a Stack at `stack`, which has 32 bytes and 16 for each harmonic. @kernel */
export function openBanksyStack(
  stack: Bytes,
  nGenes: i32,
  nParts: i32,
  offsets: I32s,
  genes: U16s,
  values: F32s,
): void {
  const own = changetype<Stack>(stack);
  own.nGenes = nGenes;
  own.nParts = nParts;
  own.offsets = offsets;
  own.genes = genes;
  own.values = values;
}

/** @kernel */
export function setBanksyNeighborhood(
  stack: Bytes,
  order: i32,
  offsets: I32s,
  targets: I32s,
  coefficients: F32s,
): void {
  const own = changetype<Stack>(stack).neighborhood(order);
  own.offsets = offsets;
  own.targets = targets;
  own.coefficients = coefficients;
}

/** Each cell's number of non-zeros. @kernel */
export function countBanksyEntries(cells: Cells, sizes: I32s): void {
  while (cells.next()) sizes[cells.index] = cells.size;
}

/** Stores X. @kernel */
export function storeBanksyEntries(cells: Cells, offsets: I32s, genes: U16s, values: F32s): void {
  while (cells.next()) {
    const start = offsets[cells.index];
    for (let k = 0, size = cells.size; k < size; k++) {
      genes[start + k] = u16(cells.genes[k]);
      values[start + k] = f32(cells.values[k]);
    }
  }
}

/** Adds to `moments` the sum and the sum of squares of each column of the stack, side by side. @kernel */
export function sumBanksyMoments(from: i32, to: i32, first: i32, stack: Bytes, scratch: Bytes, moments: F64s): void {
  const own = changetype<Stack>(stack);
  for (let part = 0; part < own.nParts; part++) {
    const row = own.row(scratch, part);
    const sums = moments.from(2 * part * own.nGenes);
    for (let cell = first + from; cell < first + to; cell++) {
      own.fill(row, cell, part);
      const genes = row.genes;
      const values = row.values;
      for (let k = 0, size = row.size; k < size; k++) {
        const value = f64(values[k]);
        const at = 2 * genes[k];
        sums.setVector(at, f64x2.add(sums.vector(at), f64x2(value, value * value)));
      }
    }
  }
}

/** Writes one part to `out`, which is genes × cells and zero, with cell i in the place `places[i]`. @kernel */
export function listBanksyPart(
  from: i32,
  to: i32,
  stack: Bytes,
  scratch: Bytes,
  part: i32,
  places: I32s,
  nCells: i32,
  out: F32s,
): void {
  const own = changetype<Stack>(stack);
  const row = own.row(scratch, part);
  for (let cell = from; cell < to; cell++) {
    own.fill(row, cell, part);
    for (let k = 0; k < row.size; k++) out[row.genes[k] * nCells + places[cell]] = row.values[k];
  }
}
