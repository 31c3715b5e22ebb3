import { sum } from "../linalg/vector";
import { F64s } from "../span";

/** The overdispersion factor log10(1 + mean / θ), which is smoothed in place of θ. @kernel */
export function toDispersionFactors(means: F64s, thetas: F64s, length: i32, out: F64s): void {
  for (let i = 0; i < length; i++) out[i] = Math.log1p(means[i] / thetas[i]) / Math.LN10;
}

/** The reverse of `toDispersionFactors`. @kernel */
export function fromDispersionFactors(means: F64s, factors: F64s, length: i32, out: F64s): void {
  for (let i = 0; i < length; i++) out[i] = means[i] / Math.expm1(factors[i] * Math.LN10);
}

/**
 * Drawing without replacement is a race of exponential waits, here with the means `densities`. Writes each one's chance
 * of having ended by `time`, and returns how many are expected to have.
 * @kernel
 */
export function chancesByTime(densities: F64s, length: i32, time: f64, out: F64s): f64 {
  for (let i = 0; i < length; i++) out[i] = -Math.expm1(-time / (densities[i] + f64.EPSILON));
  return sum(out, length);
}
