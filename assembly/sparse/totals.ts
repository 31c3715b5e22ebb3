import { sum } from "../linalg/vector";
import { F64s, I32s, U8s } from "../span";
import { Cells } from "./cells";

/** Each cell's sum. @kernel */
export function cellTotals(cells: Cells, totals: F64s): void {
  while (cells.next()) totals[cells.index] = sum(cells.values, cells.size);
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
  const one = f64x2.splat(1);
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    const size = cells.size;
    totals[cells.index] = sum(values, size);
    detected[cells.index] = size;
    for (let k = 0; k < size; k++) {
      const gene = genes[k];
      perGene.setVector(2 * gene, f64x2.add(perGene.vector(2 * gene), v128.load64_lane(values.address(k), one, 0)));
      for (let sets = i32(membership[gene]); sets !== 0; sets &= sets - 1) {
        setTotals[ctz(sets) * nCells + cells.index] += values[k];
      }
    }
  }
}

/** Each cell's number of non-zeros. @kernel */
export function cellSizes(cells: Cells, sizes: I32s): void {
  while (cells.nextGenes()) sizes[cells.index] = cells.size;
}
