import { sum } from "../linalg/vector";
import { F64s } from "../span";
import { Cells } from "../sparse/cells";

/** ln(1 + count) for the counts 0 to `size` - 1. @kernel */
export function tabulateLogs(logs: F64s, size: i32): void {
  for (let count = 0; count < size; count++) logs[count] = Math.log1p(count);
}

/**
 * Each cell's total. Adds each gene's Σ ln(1 + count) to `logSums`, and the non-zeros to `histogram`, by their value
 * rounded up. `logs` and `histogram` have `size` entries, and the last bin takes all that is larger.
 * @kernel
 */
export function summarizeCounts(
  cells: Cells,
  logs: F64s,
  size: i32,
  totals: F64s,
  logSums: F64s,
  histogram: F64s,
): void {
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    totals[cells.index] = sum(values, cells.size);
    for (let k = 0, end = cells.size; k < end; k++) {
      const bin = min(i32(ceil(values[k])), size - 1);
      logSums[genes[k]] += f64(bin) === values[k] ? logs[bin] : Math.log1p(values[k]);
      histogram[bin] += 1;
    }
  }
}

/** The geometric mean exp(mean ln(1 + count)) - 1, and its log10. @kernel */
export function finishGeometricMeans(logSums: F64s, nGenes: i32, nCells: i32, means: F64s, logMeans: F64s): void {
  for (let gene = 0; gene < nGenes; gene++) {
    means[gene] = Math.expm1(logSums[gene] / nCells);
    logMeans[gene] = Math.log10(means[gene]);
  }
}
