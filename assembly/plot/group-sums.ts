import { F64s, I32s } from "../span";
import { Genes } from "../sparse/genes";

/**
 * Adds each gene's values and its number of non-zeros to `sums` and `detected`, which are genes × groups. `squares` gets
 * its squared deviations from the mean of all cells.
 * @kernel
 */
export function sumGenesByGroup(
  genes: Genes,
  groups: I32s,
  nGroups: i32,
  sums: F64s,
  detected: F64s,
  squares: F64s,
): void {
  while (genes.next()) {
    const ownSums = sums.from(genes.index * nGroups);
    const ownCounts = detected.from(genes.index * nGroups);
    const values = genes.values;
    let total = 0.0;
    for (let k = 0; k < genes.size; k++) {
      const group = groups[genes.cells[k]];
      ownSums[group] += values[k];
      ownCounts[group] += 1;
      total += values[k];
    }
    const mean = total / f64(genes.nCells);
    let sum = f64(genes.nCells - genes.size) * mean * mean;
    for (let k = 0; k < genes.size; k++) sum += (values[k] - mean) * (values[k] - mean);
    squares[genes.index] = sum;
  }
}
