// The eigenvectors of K = exp(-d² / (2 l²)), by way of a pivoted Cholesky factor K ≈ F' F (Harbrecht, Peters and Schneider
// 2012). At all but the shortest length scales F has few rows, and the eigenproblem of F F' is small.
import { addScaled, scale, sum } from "../../linalg/vector";
import { F32s, F64s, I32s } from "../../span";
import { squaredDistance } from "../distance";

/** F is complete when no site has more than this share of its variance left. */
const LEFT_OVER: f64 = 1e-8;
/** Smaller entries count as 0, before their products become slow subnormal numbers. */
const NEGLIGIBLE: f64 = 1e-12;

/**
 * Adds rows to F until it has `end` or is complete, and returns how many it has. `left` is each site's variance that
 * is not yet explained: 1 at first. Sites of different `samples` are independent.
 * @kernel
 */
export function extendKernelFactor(
  rank: i32,
  end: i32,
  points: F64s,
  dims: i32,
  samples: I32s,
  nSites: i32,
  length: f64,
  left: F64s,
  factor: F64s,
): i32 {
  for (; rank < end; rank++) {
    let pivot = 0;
    for (let site = 1; site < nSites; site++) if (left[site] > left[pivot]) pivot = site;
    if (left[pivot] <= LEFT_OVER) break;
    const row = factor.from(rank * nSites);
    for (let site = 0; site < nSites; site++) {
      const correlation = Math.exp(-squaredDistance(points, dims, site, pivot) / (2 * length * length));
      row[site] = samples[site] === samples[pivot] && correlation > NEGLIGIBLE * NEGLIGIBLE ? correlation : 0;
    }
    for (let k = 0; k < rank; k++) {
      const entry = factor[k * nSites + pivot];
      if (abs(entry) > NEGLIGIBLE * NEGLIGIBLE) addScaled(row, -entry, factor.from(k * nSites), nSites);
    }
    scale(row, 1 / Math.sqrt(left[pivot]), nSites);
    for (let site = 0; site < nSites; site++) left[site] -= row[site] * row[site];
  }
  return rank;
}

/** Scales rows of length √eigenvalue to 1, and writes them `step` apart in 32 bits, with their sums. @kernel */
export function packDirections(
  from: i32,
  to: i32,
  rows: F64s,
  eigenvalues: F64s,
  nSites: i32,
  step: i32,
  vectors: F32s,
  ones: F32s,
): void {
  for (let k = from; k < to; k++) {
    const row = rows.from(k * nSites);
    scale(row, 1 / Math.sqrt(eigenvalues[k]), nSites);
    ones[k] = f32(sum(row, nSites));
    for (let site = 0; site < nSites; site++)
      vectors[k * step + site] = abs(row[site]) > NEGLIGIBLE ? f32(row[site]) : 0;
  }
}
