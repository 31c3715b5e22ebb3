import { F64s } from "../span";

const POINTS = 300;

/** Squared error of 1 / (1 + a x^2b) against the target. Leaves J'J (aa, ab, bb) and J'r (a, b) in `normal`. */
function curveError(a: f64, b: f64, minDist: f64, normal: F64s): f64 {
  let error = 0.0;
  normal.clear(5);
  for (let i = 1; i < POINTS; i++) {
    const x = (3.0 * i) / (POINTS - 1);
    const power = Math.pow(x, 2 * b);
    const value = 1 / (1 + a * power);
    const residual = Math.exp(min(0, minDist - x)) - value;
    const byA = -power * value * value;
    const byB = 2 * a * Math.log(x) * byA;
    normal[0] += byA * byA;
    normal[1] += byA * byB;
    normal[2] += byB * byB;
    normal[3] += byA * residual;
    normal[4] += byB * residual;
    error += residual * residual;
  }
  return error;
}

/**
 * The a and b for which 1 / (1 + a x^2b) best follows a curve that is 1 up to `minDist` and then decays as
 * exp(-(x - minDist) / spread), by Gauss-Newton with step halving. `out` has seven places and begins with a and b.
 * @kernel
 */
export function fitUmapCurve(minDist: f64, spread: f64, out: F64s): void {
  const normal = out.from(2);
  let a = 1.0;
  let b = 1.0;
  for (let step = 0; step < 30; step++) {
    const error = curveError(a, b, minDist / spread, normal);
    const determinant = normal[0] * normal[2] - normal[1] * normal[1];
    let moveA = (normal[2] * normal[3] - normal[1] * normal[4]) / determinant;
    let moveB = (normal[0] * normal[4] - normal[1] * normal[3]) / determinant;
    if (abs(moveA) + abs(moveB) < 1e-7) break;
    for (
      let tries = 0;
      tries < 30 && (a + moveA <= 0 || !(curveError(a + moveA, b + moveB, minDist / spread, normal) <= error));
      tries++
    ) {
      moveA /= 2;
      moveB /= 2;
    }
    a += moveA;
    b += moveB;
  }
  // The fit was made in units of the spread.
  out[0] = a / Math.pow(spread, 2 * b);
  out[1] = b;
}
