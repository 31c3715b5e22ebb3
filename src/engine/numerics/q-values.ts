// Storey and Tibshirani's (2003) q-values.
import type { Scope } from "../scope.ts";
import { adjustInScope } from "./p-adjust.ts";

/** The thresholds 0.05 to 0.95. */
const THRESHOLDS = 19;
const SPLINE_DF = 3;
const BISECTIONS = 50;

/** The last fitted value of a smoothing spline with three degrees of freedom through evenly spaced points. */
function smoothedEnd(scope: Scope, values: number[]): number {
  const { length } = values;
  const places = values.map((_, at) => at / (length - 1));
  const [x, y, knots] = [places, values, [0, 0, 0, ...places, 1, 1, 1]].map((part) => scope.putAs(Float64Array, part));
  const size = length + 2;
  const system = { gram: scope.f64(4 * size), moments: scope.f64(size), penalty: scope.f64(4 * size), size };
  const [coefficients, scratch] = [scope.f64(size), scope.f64(8 * size)];
  scope.call("splineSystem", { ...system, x, y, length, knots, scratch });
  for (let step = 0, low = 1e-6, high = 1e2; step < BISECTIONS; step++) {
    const smoothness = Math.sqrt(low * high);
    if (scope.call("splineSolve", { ...system, smoothness, coefficients, scratch }) > SPLINE_DF) low = smoothness;
    else high = smoothness;
  }
  return coefficients.view()[size - 1];
}

/** The share of true null hypotheses, or 1 where the p-values do not tell. */
function nullShare(scope: Scope, pValues: Float64Array): number {
  const shares = Array.from({ length: THRESHOLDS }, (_, at) => {
    const threshold = (at + 1) / (THRESHOLDS + 1);
    return pValues.filter((p) => p >= threshold).length / (pValues.length * (1 - threshold));
  });
  const share = shares[THRESHOLDS - 1] > 0 ? scope.briefly(() => smoothedEnd(scope, shares)) : 1;
  return share > 0 ? Math.min(1, share) : 1;
}

/** Benjamini and Hochberg's values, times the estimated share of true nulls. NaN stays, and is not counted. */
export function qValues(scope: Scope, pValues: Float64Array): Promise<Float64Array> {
  return scope.temporary(async () => {
    const adjusted = scope.put(pValues);
    await adjustInScope(scope, adjusted, "BH");
    const share = nullShare(
      scope,
      pValues.filter((p) => !Number.isNaN(p)),
    );
    return scope.take(adjusted).map((value) => share * value);
  });
}
