import { F64s } from "../span";
import { Cells } from "../sparse/cells";

// Sums are taken of (value - shift), where the shift is the gene's value in the first cell. A sum of squares cancels
// only when all values are close to a large mean, and then the first cell's value is close to it too.

/** Writes the non-zeros of a one-cell matrix into `out`. @kernel */
export function firstCellValues(cells: Cells, out: F64s): void {
  while (cells.next()) for (let k = 0; k < cells.size; k++) out[cells.genes[k]] = cells.values[k];
}

/** Adds (sum, sum of squares, count) of each gene's shifted non-zeros to `sums`. @kernel */
export function shiftedGeneSums(cells: Cells, shifts: F64s, sums: F64s): void {
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    const size = cells.size;
    let k = 0;
    for (; k + 4 <= size; k += 4) {
      const a = genes[k];
      const b = genes[k + 1];
      const c = genes[k + 2];
      const d = genes[k + 3];
      addShifted(sums, shifts, a, values[k]);
      addShifted(sums, shifts, b, values[k + 1]);
      addShifted(sums, shifts, c, values[k + 2]);
      addShifted(sums, shifts, d, values[k + 3]);
    }
    for (; k < size; k++) addShifted(sums, shifts, genes[k], values[k]);
  }
}

/** @inline */
function addShifted(sums: F64s, shifts: F64s, gene: i32, value: f64): void {
  const own = sums.from(3 * gene);
  const shifted = value - shifts[gene];
  own.setVector(0, f64x2.add(own.vector(0), f64x2(shifted, shifted * shifted)));
  own[2] += 1;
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
