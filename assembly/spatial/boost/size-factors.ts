// BOOST's size factors, from each spot's non-zero counts. A spot without counts gets 0.
import { sum } from "../../linalg/vector";
import { trimmedMeans } from "../../markers/tmm";
import { selectNth, selectQuantile } from "../../math/select";
import { F64s } from "../../span";
import { Cells } from "../../sparse/cells";

/** Q75: the upper quartile of the positive counts, over the spot's total per spot of the slide. @kernel */
export function quartileFactors(cells: Cells, nSpots: i32, out: F64s): void {
  while (cells.next()) {
    if (cells.size === 0) continue;
    const total = sum(cells.values, cells.size);
    out[cells.index] = selectQuantile(cells.values, cells.size, 0.75) / (total / nSpots);
  }
}

/** Adds up each gene's ln count / nSpots, over the spots that have it. @kernel */
export function meanLogCounts(cells: Cells, nSpots: i32, out: F64s): void {
  while (cells.next()) for (let k = 0; k < cells.size; k++) out[cells.genes[k]] += Math.log(cells.values[k]) / nSpots;
}

/** RLE: the median of the positive counts, each over its gene's geometric mean. @kernel */
export function medianRatioFactors(cells: Cells, geometricMeans: F64s, out: F64s): void {
  while (cells.next()) {
    if (cells.size === 0) continue;
    for (let k = 0; k < cells.size; k++) cells.values[k] /= geometricMeans[cells.genes[k]];
    out[cells.index] = selectQuantile(cells.values, cells.size, 0.5);
  }
}

/** The count at `index` if the spot's counts were sorted, its zeros included. */
function nthCount(cells: Cells, nGenes: i32, index: i32): f64 {
  const zeros = nGenes - cells.size;
  return index < zeros ? 0 : selectNth<f64>(cells.values, cells.size, index - zeros);
}

/** The upper quartile of each spot's counts over `nDetected` genes, zeros included. @kernel */
export function spotQuartiles(cells: Cells, nDetected: i32, out: F64s): void {
  const position = 0.75 * (nDetected - 1);
  const weight = position - floor(position);
  while (cells.next()) {
    const below = nthCount(cells, nDetected, i32(position));
    out[cells.index] = below + weight * (nthCount(cells, nDetected, i32(ceil(position))) - below);
  }
}

/**
 * TMM: the spot's total × its trimmed mean ratio to the reference spot, whose dense counts and `logShares` are given.
 * The genes that both have make a matrix of two samples for `trimmedMeans`. `scratch` holds 7 × genes + 4 values.
 * @kernel
 */
export function trimmedMeanFactors(
  cells: Cells,
  reference: F64s,
  referenceLogs: F64s,
  referenceTotal: f64,
  scratch: F64s,
  out: F64s,
): void {
  const totals = scratch;
  const logFactors = totals.from(2);
  const logs = logFactors.from(2);
  const pair = logs.from(cells.nGenes);
  totals[0] = referenceTotal;
  while (cells.next()) {
    totals[1] = sum(cells.values, cells.size);
    let shared = 0;
    for (let k = 0; k < cells.size; k++) {
      const gene = cells.genes[k];
      if (reference[gene] === 0) continue;
      pair[shared] = reference[gene];
      logs[shared] = referenceLogs[gene];
      cells.values[shared++] = cells.values[k];
    }
    pair.from(shared).copyFrom(cells.values, shared);
    trimmedMeans(1, 2, pair, shared, totals, 0, logs, pair.from(2 * shared), logFactors);
    out[cells.index] = totals[1] * Math.exp(logFactors[1]);
  }
}
