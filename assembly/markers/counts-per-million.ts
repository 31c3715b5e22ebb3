// Counts are genes × samples.
import { mulAddF64x2, sum } from "../linalg/vector";
import { logF64x2 } from "../math/exp-log";
import { F64s } from "../span";

/** @kernel */
export function sumEachGene(from: i32, to: i32, counts: F64s, nSamples: i32, out: F64s): void {
  for (let gene = from; gene < to; gene++) out[gene] = sum(counts.from(gene * nSamples), nSamples);
}

/**
 * Each sample's total, two samples at a time from an even `from`. TMM's ties hang on its last bit, so the rounding errors
 * of fractional counts are carried along (Knuth's two-sum), and the genes' order does not matter.
 * @kernel
 */
export function librarySizes(from: i32, to: i32, counts: F64s, nGenes: i32, nSamples: i32, out: F64s): void {
  for (let sample = from; sample < to; sample += 2) {
    let total = f64x2.splat(0);
    let lost = total;
    for (let gene = 0; gene < nGenes; gene++) {
      const count = counts.vector(gene * nSamples + sample);
      const next = f64x2.add(total, count);
      const added = f64x2.sub(next, total);
      lost = f64x2.add(lost, f64x2.add(f64x2.sub(total, f64x2.sub(next, added)), f64x2.sub(count, added)));
      total = next;
    }
    total = f64x2.add(total, lost);
    out[sample] = f64x2.extract_lane(total, 0);
    if (sample + 1 < to) out[sample + 1] = f64x2.extract_lane(total, 1);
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
