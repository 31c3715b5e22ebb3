import { F64s } from "../span";
import { addByGene } from "../sparse/by-gene";
import { Cells } from "../sparse/cells";

// Sums are taken of (value - shift), where the shift is the gene's value in the first cell. A sum of squares cancels
// only when all values are close to a large mean, and then the first cell's value is close to it too.

/** Writes the non-zeros of a one-cell matrix into `out`. @kernel */
export function firstCellValues(cells: Cells, out: F64s): void {
  while (cells.next()) for (let k = 0; k < cells.size; k++) out[cells.genes[k]] = cells.values[k];
}

@unmanaged
class ShiftedSums {
  @inline
  add(gene: i32, value: F64s, shifts: F64s): void {
    const own = changetype<F64s>(this).from(3 * gene);
    const shifted = value[0] - shifts[gene];
    own.setVector(0, f64x2.add(own.vector(0), f64x2(shifted, shifted * shifted)));
    own[2] += 1;
  }
}

/** Adds (sum, sum of squares, count) of each gene's shifted non-zeros to `sums`. @kernel */
export function shiftedGeneSums(cells: Cells, shifts: F64s, sums: F64s): void {
  while (cells.next()) addByGene(cells, changetype<ShiftedSums>(sums), shifts);
}

/** Counts in the zeros, and gives means and variances with the divisor nCells - 1. @kernel */
export function finishGeneMoments(
  nGenes: i32,
  nCells: i32,
  shifts: F64s,
  sums: F64s,
  means: F64s,
  variances: F64s,
  detected: F64s,
): void {
  for (let gene = 0; gene < nGenes; gene++) {
    const shift = shifts[gene];
    detected[gene] = sums[3 * gene + 2];
    const zeros = nCells - detected[gene];
    const total = sums[3 * gene] - zeros * shift;
    const squares = sums[3 * gene + 1] + zeros * shift * shift;
    // One division each, so that genes with the same counts in other cells tie exactly.
    means[gene] = (total + nCells * shift) / nCells;
    variances[gene] = max(0, nCells * squares - total * total) / (f64(nCells) * (nCells - 1));
  }
}
