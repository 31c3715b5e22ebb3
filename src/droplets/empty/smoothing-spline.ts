import { minimize } from "../../engine/numerics/minimize.ts";
import type { Scope } from "../../engine/scope.ts";

/** A spline at the points that it was fitted to. */
export interface SplineFit {
  values: Float64Array;
  slopes: Float64Array;
  secondDerivatives: Float64Array;
}

/** The range and tolerance with which R's smooth.spline seeks its `spar`. */
const SMOOTHNESS = { from: -1.5, to: 1.5, absolute: 1e-4, relative: 2e-8 };

function chooseKnots(x: Float64Array, count: number): number[] {
  const step = (x.length - 1) / (count - 1);
  const inner = Array.from({ length: count - 2 }, (_, knot) => x[Math.floor(1 + (knot + 1) * step) - 1]);
  return [0, 0, 0, 0, ...inner, 1, 1, 1, 1];
}

/**
 * The cubic smoothing spline with `df` equivalent degrees of freedom through at least four points, whose x ascends.
 * With fewer points than `df`, generalised cross-validation chooses them. Both follow R's smooth.spline.
 */
export async function smoothingSpline(scope: Scope, x: Float64Array, y: Float64Array, df: number): Promise<SplineFit> {
  const { length } = x;
  const width = x[length - 1] - x[0];
  const scaled = x.map((value) => (value - x[0]) / width);
  const knots = scope.putAs(Float64Array, chooseKnots(scaled, scope.call("splineKnotCount", { length })));
  const size = knots.length - 4;
  const [coefficients, scratch, out] = [scope.f64(size), scope.f64(8 * size), scope.f64(length)];
  const points = { x: scope.put(scaled), length, knots, size, scratch };
  const system = { gram: scope.f64(4 * size), moments: scope.f64(size), penalty: scope.f64(4 * size) };
  scope.call("splineSystem", { ...points, ...system, y: scope.put(y) });

  const solve = (smoothness: number) =>
    scope.call("splineSolve", { ...system, smoothness, size, coefficients, scratch });
  const evaluate = (derivative: number) => {
    scope.call("splineValues", { ...points, coefficients, derivative, out });
    return scope.take(out);
  };
  const square = (value: number) => value * value;
  const missedDf = (smoothness: number) => square(df - solve(smoothness));
  const crossValidation = (smoothness: number) => {
    const unused = 1 - solve(smoothness) / length;
    return evaluate(0).reduce((sum, value, point) => sum + square(y[point] - value), 0) / length / square(unused);
  };
  // As in R, the fit is the last one tried, which lies within the search's tolerance of the best.
  await minimize(df <= length ? missedDf : crossValidation, SMOOTHNESS);
  return {
    values: evaluate(0),
    slopes: evaluate(1).map((slope) => slope / width),
    secondDerivatives: evaluate(2).map((bend) => bend / square(width)),
  };
}
