import { F64s, I32s } from "../span";
import { Cells } from "../sparse/cells";

/** The log10 mean and variance of the `genes` listed. @kernel */
export function trendPoints(genes: I32s, length: i32, means: F64s, variances: F64s, x: F64s, y: F64s): void {
  for (let i = 0; i < length; i++) {
    x[i] = Math.log10(means[genes[i]]);
    y[i] = Math.log10(variances[genes[i]]);
  }
}

/** For the `genes` listed: the variance that the trend expects, and the count that lies `clip` deviations up. @kernel */
export function trendCeilings(
  genes: I32s,
  length: i32,
  fitted: F64s,
  means: F64s,
  clip: f64,
  expected: F64s,
  ceilings: F64s,
): void {
  for (let i = 0; i < length; i++) {
    const gene = genes[i];
    expected[gene] = Math.pow(10, fitted[i]);
    ceilings[gene] = means[gene] + clip * Math.sqrt(expected[gene]);
  }
}

/** Adds to `excess` the part of each gene's sum of squares that clipping its values at `ceilings` takes away. @kernel */
export function clippedExcess(cells: Cells, means: F64s, ceilings: F64s, excess: F64s): void {
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    for (let k = 0, size = cells.size; k < size; k++) {
      const gene = genes[k];
      const ceiling = ceilings[gene];
      if (values[k] > ceiling) excess[gene] += (values[k] - ceiling) * (values[k] + ceiling - 2 * means[gene]);
    }
  }
}
