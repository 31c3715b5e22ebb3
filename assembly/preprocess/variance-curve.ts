// The curve f(m) = a m / (m^k + b) of the variance of logs against their mean. Its parameters are held as
// (ln a, ln b, ln(k - 1)), which keeps a and b above 0 and k above 1.
import { F64s } from "../span";

/** f at each mean. @kernel */
export function varianceCurve(parameters: F64s, means: F64s, length: i32, out: F64s): void {
  const a = Math.exp(parameters[0]);
  const b = Math.exp(parameters[1]);
  const k = 1 + Math.exp(parameters[2]);
  for (let i = 0; i < length; i++) out[i] = (a * means[i]) / (Math.pow(means[i], k) + b);
}

/** The derivatives of f by its parameters, as three rows, each entry times its `scale`. @kernel */
export function varianceCurveSlopes(parameters: F64s, means: F64s, scales: F64s, length: i32, out: F64s): void {
  const a = Math.exp(parameters[0]);
  const b = Math.exp(parameters[1]);
  const excess = Math.exp(parameters[2]);
  for (let i = 0; i < length; i++) {
    const power = Math.pow(means[i], 1 + excess);
    const value = (scales[i] * a * means[i]) / (power + b);
    const share = isFinite(power) ? power / (power + b) : 1;
    out[i] = value;
    out[length + i] = -value * (1 - share);
    out[2 * length + i] = -value * share * Math.log(means[i]) * excess;
  }
}

/**
 * The least squares on a 10 × 10 grid of b from 2⁻⁵ to 2⁵ and k from 1 to 2¹⁰, where a / b is the slope at 0.
 * @kernel
 */
export function startVarianceCurve(means: F64s, variances: F64s, length: i32, slope: f64, parameters: F64s): void {
  let least = Infinity;
  for (let row = 0; row < 10; row++) {
    const k = Math.pow(2, (10.0 * row) / 9);
    for (let column = 0; column < 10; column++) {
      const b = Math.pow(2, (10.0 * column) / 9 - 5);
      let squares = 0.0;
      for (let i = 0; i < length && squares < least; i++) {
        const error = variances[i] - (slope * b * means[i]) / (Math.pow(means[i], k) + b);
        squares += error * error;
      }
      if (!(squares < least)) continue;
      least = squares;
      parameters[0] = Math.log(slope * b);
      parameters[1] = Math.log(b);
      parameters[2] = Math.log(max(k - 1, 1e-8));
    }
  }
}
