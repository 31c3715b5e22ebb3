// Counts are genes × samples.
import { addScaled, mulAddF64x2, sum } from "../linalg/vector";
import { logF64x2 } from "../math/exp-log";
import { F64s } from "../span";

/** Writes each gene's total, and adds its counts to the samples' `sizes`. @kernel */
export function countTotals(from: i32, to: i32, counts: F64s, nSamples: i32, geneTotals: F64s, sizes: F64s): void {
  for (let gene = from; gene < to; gene++) {
    geneTotals[gene] = sum(counts.from(gene * nSamples), nSamples);
    addScaled(sizes, 1, counts.from(gene * nSamples), nSamples);
  }
}

/** How many samples have at least `share` of their counts in each gene. @kernel */
export function countAbundant(
  from: i32,
  to: i32,
  counts: F64s,
  nSamples: i32,
  sizes: F64s,
  share: f64,
  out: F64s,
): void {
  for (let gene = from; gene < to; gene++) {
    const own = counts.from(gene * nSamples);
    let reached = 0;
    for (let sample = 0; sample < nSamples; sample++) reached += i32(own[sample] / sizes[sample] >= share);
    out[gene] = reached;
  }
}

/** log2(count + prior) + offset, with a prior and an offset for each sample. @kernel */
export function logCounts(
  from: i32,
  to: i32,
  counts: F64s,
  nSamples: i32,
  priors: F64s,
  offsets: F64s,
  out: F64s,
): void {
  for (let gene = from; gene < to; gene++) {
    const own = counts.from(gene * nSamples);
    const logs = out.from(gene * nSamples);
    for (let sample = 0; sample < nSamples; sample += 2) {
      const natural = logF64x2(f64x2.add(own.vector(sample), priors.vector(sample)));
      const pair = mulAddF64x2(natural, f64x2.splat(Math.LOG2E), offsets.vector(sample));
      if (sample + 1 < nSamples) logs.setVector(sample, pair);
      else logs[sample] = f64x2.extract_lane(pair, 0);
    }
  }
}
