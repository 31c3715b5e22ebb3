import { sum } from "../linalg/vector";
import { F64s, I32s, U8s } from "../span";
import { addByGene } from "./by-gene";
import { Cells } from "./cells";

/** Each cell's sum. @kernel */
export function cellTotals(cells: Cells, totals: F64s): void {
  while (cells.next()) totals[cells.index] = sum(cells.values, cells.size);
}

@unmanaged
class TotalsAndCounts {
  @inline
  add(gene: i32, value: F64s, _: i32): void {
    const own = changetype<F64s>(this).from(2 * gene);
    own.setVector(0, f64x2.add(own.vector(0), v128.load64_lane(value.address(), f64x2.splat(1), 0)));
  }
}

/**
 * Totals and non-zeros per cell, and per gene as pairs (total, non-zeros) in `perGene`, which is summed over chunks.
 * Bit s of a gene's `membership` puts it in set s; `setTotals` is sets × cells.
 * @kernel
 */
export function qcTotals(
  cells: Cells,
  nCells: i32,
  totals: F64s,
  detected: I32s,
  membership: U8s,
  setTotals: F64s,
  perGene: F64s,
): void {
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    const size = cells.size;
    const ownSets = setTotals.from(cells.index);
    totals[cells.index] = sum(values, size);
    detected[cells.index] = size;
    addByGene(cells, changetype<TotalsAndCounts>(perGene), 0);
    for (let k = 0; k < size; k++) {
      for (let sets = i32(membership[genes[k]]); sets !== 0; sets &= sets - 1) ownSets[ctz(sets) * nCells] += values[k];
    }
  }
}

/** Each cell's number of non-zeros. @kernel */
export function cellSizes(cells: Cells, sizes: I32s): void {
  while (cells.nextGenes()) sizes[cells.index] = cells.size;
}
