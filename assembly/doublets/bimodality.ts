import { sum } from "../linalg/vector";
import { F64s } from "../span";
import { binnedDensity } from "../stats/kernel-density";

const GRID = 401;

/** The words of scratch that `densityBimodality` needs. @kernel */
export function bimodalityScratchWords(count: i32): i32 {
  return 4 * GRID + count;
}

/** The sum of (x - center)^power, for a power from 2 to 4. */
function centralSum(x: F64s, count: i32, center: f64, power: i32): f64 {
  let total = 0.0;
  for (let at = 0; at < count; at++) {
    const deviation = x[at] - center;
    total += deviation * deviation * (power > 2 ? deviation : 1) * (power > 3 ? deviation : 1);
  }
  return total;
}

/** (G² + 1) / (K + 3 (n - 1)² / ((n - 2) (n - 3))), with DoubletFinder's sample skewness G and kurtosis K. */
function bimodalityCoefficient(x: F64s, count: i32): f64 {
  const n = f64(count);
  const mean = sum(x, count) / n;
  const variance = centralSum(x, count, mean, 2) / n;
  const skewness = centralSum(x, count, mean, 3) / n / (variance * Math.sqrt(variance));
  const excess = centralSum(x, count, mean, 4) / n / (variance * variance) - 3;
  const g = (skewness * Math.sqrt(n * (n - 1))) / (n - 2);
  const k = ((n - 1) * ((n + 1) * excess - 3 * (n - 1))) / ((n - 2) * (n - 3)) + 3;
  return (g * g + 1) / (k + (3 * (n - 1) * (n - 1)) / ((n - 2) * (n - 3)));
}

/** A binned density with the oversmoothed bandwidth (Wand and Jones 1995), at `count` even steps over the values' range. */
function densityHeights(x: F64s, count: i32, scratch: F64s, heights: F64s): void {
  let least = Infinity;
  let greatest = -Infinity;
  for (let at = 0; at < count; at++) {
    least = min(least, x[at]);
    greatest = max(greatest, x[at]);
  }
  const deviation = Math.sqrt(centralSum(x, count, sum(x, count) / count, 2) / (count - 1));
  const bandwidth = Math.pow(4 * Math.PI, -0.1) * Math.pow(243 / (35 * f64(count)), 0.2) * deviation;
  scratch.clear(4 * GRID);
  if (greatest > least) binnedDensity(x, count, bandwidth, least, greatest, count, GRID, scratch, heights);
  else heights.clear(count);
}

/** For each set of `count` values, the bimodality coefficient of their density's heights. NaN if all are equal. @kernel */
export function densityBimodality(from: i32, to: i32, values: F64s, count: i32, scratch: F64s, out: F64s): void {
  const heights = scratch.from(4 * GRID);
  for (let set = from; set < to; set++) {
    densityHeights(values.from(set * count), count, scratch, heights);
    out[set] = bimodalityCoefficient(heights, count);
  }
}
