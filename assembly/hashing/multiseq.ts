import { dot } from "../linalg/vector";
import { F64s } from "../span";

/** Repeated in src/droplets/hashing/callers/multiseq.ts. */
const BINS = 401;
const REACH: f64 = 4;

/**
 * The density of ascending x as MULTI-seq takes it (McGinnis et al. 2019), up to a factor, at 401 points from `ends[0]`
 * to `ends[1]`. It is Wand's binned estimate with the oversmoothed bandwidth h = (4π)^-0.1 (243 / 35n)^0.2 sd; both
 * the grid and the kernel reach 4h. `scratch` is 3 × 401 zeros.
 * @kernel
 */
export function oversmoothedDensity(x: F64s, length: i32, scratch: F64s, ends: F64s, out: F64s): void {
  let mean = 0.0;
  let squares = 0.0;
  for (let i = 0; i < length; i++) mean += x[i] / length;
  for (let i = 0; i < length; i++) squares += (x[i] - mean) * (x[i] - mean);
  const bandwidth = Math.pow(4 * Math.PI, -0.1) * Math.pow(243 / (35.0 * length), 0.2) * sqrt(squares / (length - 1));
  ends[0] = x[0] - REACH * bandwidth;
  ends[1] = x[length - 1] + REACH * bandwidth;
  const step = (ends[1] - ends[0]) / (BINS - 1);

  const masses = scratch;
  for (let i = 0; i < length; i++) {
    const place = (x[i] - ends[0]) / step;
    const left = min(i32(place), BINS - 2);
    masses[left] += 1 - (place - left);
    masses[left + 1] += place - left;
  }
  const kernel = scratch.from(2 * BINS);
  for (let lag = 0; lag < BINS && lag * step <= REACH * bandwidth; lag++) {
    const z = (lag * step) / bandwidth;
    kernel[lag] = Math.exp(-0.5 * z * z);
    kernel[-lag] = kernel[lag];
  }
  for (let bin = 0; bin < BINS; bin++) out[bin] = dot(masses, kernel.from(-bin), BINS);
}
