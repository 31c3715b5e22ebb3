// The pool of RNA in empty droplets. Counts are rounded to whole numbers, halves to even.
// Tallies are whole numbers too, so each thread keeps its own, and the order in which they merge does not matter.
import { mulAddF64x2, sumF64x2 } from "../linalg/vector";
import { logF64x2 } from "../math/exp-log";
import { F64s, I32s } from "../span";
import { Cells } from "../sparse/cells";

/** Gale and Sampson's test of whether Turing's estimate differs from the smoothed one. */
const SIGNIFICANT_Z: f64 = 1.96;

/** Each barcode's total, and each gene's largest count. @kernel */
export function dropletTotals(cells: Cells, totals: F64s, largest: I32s): void {
  while (cells.next()) {
    let total = 0.0;
    for (let k = 0; k < cells.size; k++) {
      const count = nearest(cells.values[k]);
      total += count;
      largest[cells.genes[k]] = max(largest[cells.genes[k]], i32(count));
    }
    totals[cells.index] = total;
  }
}

/** Of the barcodes with a total of at most `lower`, `tally[starts[g] + y - 1]` counts those in which gene g has y. @kernel */
export function tallyAmbient(cells: Cells, totals: F64s, lower: f64, starts: I32s, tally: I32s): void {
  while (cells.next()) {
    if (totals[cells.index] > lower) continue;
    for (let k = 0; k < cells.size; k++) {
      const count = i32(nearest(cells.values[k]));
      if (count > 0) tally[starts[cells.genes[k]] + count - 1] += 1;
    }
  }
}

/** The least-squares slope of ln Z on ln r, where Z spreads the genes of count r over the gaps on both sides. */
function spectrumSlope(counts: F64s, nGenes: F64s, length: i32): f64 {
  if (length < 2) return -1;
  let meanLog = 0.0;
  for (let i = 0; i < length; i++) meanLog += Math.log(counts[i]) / length;
  let products = 0.0;
  let squares = 0.0;
  for (let i = 0; i < length; i++) {
    const previous = i > 0 ? counts[i - 1] : 0;
    const next = i + 1 < length ? counts[i + 1] : 2 * counts[i] - previous;
    const centred = Math.log(counts[i]) - meanLog;
    products += centred * Math.log((2 * nGenes[i]) / (next - previous));
    squares += centred * centred;
  }
  return products / squares;
}

/**
 * Simple Good-Turing (Gale and Sampson 1995). `nGenes[i]` genes have the count `counts[i]`, which ascends from above 0.
 * A count r becomes Turing's (r + 1) n(r + 1) / n(r) for as long as that differs significantly from the smoothed
 * r (1 + 1/r)^(slope + 1), and the smoothed value from then on.
 * @kernel
 */
export function goodTuringCounts(counts: F64s, nGenes: F64s, length: i32, out: F64s): void {
  const slope = spectrumSlope(counts, nGenes, length);
  let trustsTuring = true;
  for (let i = 0; i < length; i++) {
    const r = counts[i];
    out[i] = r * Math.pow(1 + 1 / r, slope + 1);
    trustsTuring = trustsTuring && i + 1 < length && counts[i + 1] === r + 1;
    if (!trustsTuring) continue;
    const ratio = nGenes[i + 1] / nGenes[i];
    const turing = (r + 1) * ratio;
    trustsTuring = abs(turing - out[i]) > SIGNIFICANT_Z * (r + 1) * Math.sqrt((ratio / nGenes[i]) * (1 + ratio));
    if (trustsTuring) out[i] = turing;
  }
}

/** Σ weight × ln(alpha × share + offset), which is the form of the Dirichlet-multinomial log-likelihood. @kernel */
export function ambientLogLikelihood(alpha: f64, shares: F64s, offsets: F64s, weights: F64s, length: i32): f64 {
  const alphas = f64x2.splat(alpha);
  let sums = f64x2.splat(0);
  let i = 0;
  for (; i + 2 <= length; i += 2) {
    sums = mulAddF64x2(weights.vector(i), logF64x2(mulAddF64x2(alphas, shares.vector(i), offsets.vector(i))), sums);
  }
  return sumF64x2(sums) + (i < length ? weights[i] * Math.log(alpha * shares[i] + offsets[i]) : 0);
}
