// For a count of zero, all that SCTransform computes depends on the cell through its depth d = ln(total) alone, and
// smoothly. So f(d) is read off an even grid by cubic interpolation, f(d) = Σ w_k f(node_k) over the four nearest
// nodes, and a sum over any number of cells becomes one over a hundred or so nodes. The error is about 2e-8 f''''.
import { F64s, I32s } from "../span";

/**
 * Each cell's first node, and its four Lagrange weights, which are also added to `masses`. A cell without counts has
 * no weight.
 * @kernel
 */
export function placeOnGrid(
  depths: F64s,
  nCells: i32,
  start: f64,
  step: f64,
  firstNodes: I32s,
  weights: F64s,
  masses: F64s,
): void {
  for (let cell = 0; cell < nCells; cell++) {
    if (depths[cell] === -Infinity) continue;
    const place = (depths[cell] - start) / step;
    const t = place - Math.floor(place);
    const own = weights.from(4 * cell);
    firstNodes[cell] = i32(place) - 1;
    own[0] = (-t * (t - 1) * (t - 2)) / 6;
    own[1] = ((t + 1) * (t - 1) * (t - 2)) / 2;
    own[2] = (-(t + 1) * t * (t - 2)) / 2;
    own[3] = ((t + 1) * t * (t - 1)) / 6;
    for (let k = 0; k < 4; k++) masses[firstNodes[cell] + k] += own[k];
  }
}
