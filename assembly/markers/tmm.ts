// Normalisation factors of count libraries (Robinson and Oshlack 2010). Counts are samples × genes.
import { dot, sum } from "../linalg/vector";
import { selectNth, selectQuantile } from "../math/select";
import { F64s } from "../span";

const RATIO_TRIM = 0.3;
const ABUNDANCE_TRIM = 0.05;

/** Each sample's upper quartile over the genes whose total is not 0. `scratch` holds `nGenes` values. @kernel */
export function upperQuartiles(
  from: i32,
  to: i32,
  counts: F64s,
  nGenes: i32,
  geneTotals: F64s,
  scratch: F64s,
  out: F64s,
): void {
  for (let sample = from; sample < to; sample++) {
    const own = counts.from(sample * nGenes);
    let size = 0;
    for (let gene = 0; gene < nGenes; gene++) if (geneTotals[gene] > 0) scratch[size++] = own[gene];
    out[sample] = selectQuantile(scratch, size, 0.75);
  }
}

/** The rank, from 1, that the values equal to `value` share. */
function averageRank(values: F64s, length: i32, value: f64): f64 {
  let twice = 1;
  for (let i = 0; i < length; i++) twice += i32(values[i] < value) + i32(values[i] <= value);
  return f64(twice) / 2;
}

/** Zeroes the weight of each value whose rank lies in the lowest or highest `share`. Ties go or stay together. */
function trim(values: F64s, length: i32, share: f64, scratch: F64s, weights: F64s): void {
  const cut = i32(f64(length) * share);
  scratch.copyFrom(values, length);
  const low = selectNth<f64>(scratch, length, cut);
  const high = selectNth<f64>(scratch.from(cut), length - cut, length - 1 - 2 * cut);
  const keepsLow = averageRank(values, length, low) >= f64(cut + 1);
  const keepsHigh = averageRank(values, length, high) <= f64(length - cut);
  for (let i = 0; i < length; i++) {
    const value = values[i];
    const kept = i32(keepsLow ? value >= low : value > low) & i32(keepsHigh ? value <= high : value < high);
    weights.as<u64>()[i] &= u64(-i64(kept));
  }
}

/** log2 of each count's share of `size`. @kernel */
export function logShares(counts: F64s, nGenes: i32, size: f64, out: F64s): void {
  for (let gene = 0; gene < nGenes; gene++) out[gene] = Math.log2(counts[gene] / size);
}

/**
 * ln of each sample's factor against the `reference` sample: the mean log ratio M of the genes that both have, weighted
 * by its inverse binomial variance, after trimming by M and by abundance A. Small counts tie heavily and rounding
 * decides those ties, so the order of the operations in M and A matters. `scratch` holds 4 × `nGenes` values.
 * @kernel
 */
export function trimmedMeans(
  from: i32,
  to: i32,
  counts: F64s,
  nGenes: i32,
  sizes: F64s,
  reference: i32,
  referenceLogs: F64s,
  scratch: F64s,
  out: F64s,
): void {
  const ratios = scratch.from(nGenes);
  const abundances = ratios.from(nGenes);
  const weights = abundances.from(nGenes);
  const theirs = counts.from(reference * nGenes);
  const theirSize = sizes[reference];
  for (let sample = from; sample < to; sample++) {
    const own = counts.from(sample * nGenes);
    const size = sizes[sample];
    let shared = 0;
    let largest = 0.0;
    for (let gene = 0; gene < nGenes; gene++) {
      if (own[gene] === 0 || theirs[gene] === 0) continue;
      const share = own[gene] / size;
      ratios[shared] = Math.log2(share / (theirs[gene] / theirSize));
      abundances[shared] = (Math.log2(share) + referenceLogs[gene]) / 2;
      weights[shared] =
        1 / ((size - own[gene]) / (size * own[gene]) + (theirSize - theirs[gene]) / (theirSize * theirs[gene]));
      largest = max(largest, abs(ratios[shared++]));
    }
    out[sample] = 0;
    if (largest < 1e-6) continue;
    trim(ratios, shared, RATIO_TRIM, scratch, weights);
    trim(abundances, shared, ABUNDANCE_TRIM, scratch, weights);
    const mean = dot(ratios, weights, shared) / sum(weights, shared);
    if (isFinite(mean)) out[sample] = Math.LN2 * mean;
  }
}
