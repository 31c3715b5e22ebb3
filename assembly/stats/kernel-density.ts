// Gaussian kernel estimates on one axis, by R's conventions.
import { dot, sumF64x2 } from "../linalg/vector";
import { expF64x2 } from "../math/exp-log";
import { F64s, lowerBound } from "../span";

const SQRT_2PI: f64 = 2.5066282746310002;

/** `base` to the power `exponent`, with the same bits in every runtime. @kernel */
export function raise(base: f64, exponent: f64): f64 {
  return Math.pow(base, exponent);
}

/** Reads `size` values, evenly spaced from `low` to `high`, linearly between them and constant beyond. */
function interpolate(values: F64s, size: i32, low: f64, high: f64, at: f64): f64 {
  const place = high > low ? min(max(((at - low) / (high - low)) * (size - 1), 0), size - 1) : 0;
  const left = min(i32(place), size - 2);
  return values[left] + (place - left) * (values[left + 1] - values[left]);
}

/** Values on an even grid from `low` to `high`, read at each of `x`. @kernel */
export function interpolateGrid(values: F64s, size: i32, low: f64, high: f64, x: F64s, length: i32, out: F64s): void {
  for (let i = 0; i < length; i++) out[i] = interpolate(values, size, low, high, x[i]);
}

/**
 * The density of x at `size` even steps from `low` to `high`. Each point is shared between two of `bins` bins, which
 * reach 4 bandwidths further; the bins are convolved with the kernel, and the result is interpolated. As in R before
 * 4.4, the kernel is sampled at (2 bins - 2) / (2 bins - 1) of the bins' spacing. `scratch` is 4 × bins zeros.
 * @kernel
 */
export function binnedDensity(
  x: F64s,
  length: i32,
  bandwidth: f64,
  low: f64,
  high: f64,
  size: i32,
  bins: i32,
  scratch: F64s,
  out: F64s,
): void {
  const masses = scratch;
  const smooth = scratch.from(bins);
  const kernel = scratch.from(3 * bins);
  const start = low - 4 * bandwidth;
  const width = high + 4 * bandwidth - start;
  for (let i = 0; i < length; i++) {
    const place = ((x[i] - start) / width) * (bins - 1);
    const left = i32(Math.floor(min(max(place, -2), bins)));
    if (left >= 0 && left < bins) masses[left] += 1 - (place - left);
    if (left >= -1 && left < bins - 1) masses[left + 1] += place - left;
  }
  for (let lag = 0; lag < bins; lag++) {
    const z = (lag * 2 * width) / (2 * bins - 1) / bandwidth;
    kernel[lag] = Math.exp(-0.5 * z * z) / (SQRT_2PI * bandwidth * length);
    kernel[-lag] = kernel[lag];
  }
  for (let bin = 0; bin < bins; bin++) smooth[bin] = dot(masses, kernel.from(-bin), bins);
  for (let i = 0; i < size; i++) {
    out[i] = interpolate(smooth, bins, start, start + width, low + (i * (high - low)) / (size - 1));
  }
}

/** How many pairs of points lie 0, 1, … bins apart, where bins of `width` are cut outwards from 0. @kernel */
export function binnedPairs(x: F64s, length: i32, least: f64, width: f64, bins: i32, counts: F64s, pairs: F64s): void {
  const first = trunc(least / width);
  for (let i = 0; i < length; i++) counts[min(i32(trunc(x[i] / width) - first), bins - 1)] += 1;
  for (let lag = 0; lag < bins; lag++) pairs[lag] = dot(counts, counts.from(lag), bins - lag);
  pairs[0] = (pairs[0] - length) / 2;
}

/** The estimate of ∫ f''² (`order` 4) or of -∫ f'''² (`order` 6) from binned pairs (Sheather and Jones 1991). @kernel */
export function densityRoughness(pairs: F64s, bins: i32, width: f64, length: f64, order: i32, bandwidth: f64): f64 {
  let total = order === 4 ? 3 * length : -15 * length;
  for (let lag = 0; lag < bins; lag++) {
    const z = (lag * width) / bandwidth;
    const s = z * z;
    if (s >= 1000) break;
    total += 2 * pairs[lag] * Math.exp(-s / 2) * (order === 4 ? (s - 6) * s + 3 : ((s - 15) * s + 45) * s - 15);
  }
  return total / (length * (length - 1) * Math.pow(bandwidth, order + 1) * SQRT_2PI);
}

/**
 * Gaussian-weighted means of `series` rows of y over ascending x, at each of `at`, into as many rows of `out`. Weights
 * end at 4 deviations; where that leaves no point, the nearest is used. `weights` is scratch of `length` + 1.
 * @kernel
 */
export function gaussianSmooth(
  from: i32,
  to: i32,
  x: F64s,
  y: F64s,
  length: i32,
  series: i32,
  deviation: f64,
  at: F64s,
  count: i32,
  weights: F64s,
  out: F64s,
): void {
  const factor = f64x2.splat(-0.5 / (deviation * deviation));
  for (let i = from; i < to; i++) {
    let first = lowerBound<f64>(x, 0, length, at[i] - 4 * deviation);
    let size = lowerBound<f64>(x, first, length, at[i] + 4 * deviation) - first;
    let totals = f64x2.splat(0);
    for (let k = 0; k < size; k += 2) {
      const gap = f64x2.sub(x.vector(first + k), at.splat(i));
      const pair = expF64x2(f64x2.mul(f64x2.mul(gap, gap), factor));
      weights.setVector(k, pair);
      totals = f64x2.add(totals, k + 1 < size ? pair : f64x2.replace_lane(pair, 1, 0));
    }
    if (size === 0) {
      if (first === length || (first > 0 && at[i] - x[first - 1] < x[first] - at[i])) first--;
      size = 1;
      weights[0] = 1;
      totals = f64x2(1, 0);
    }
    for (let row = 0; row < series; row++) {
      out[row * count + i] = dot(weights, y.from(row * length + first), size) / sumF64x2(totals);
    }
  }
}
