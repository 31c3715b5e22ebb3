import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";

/** In ln(total). A power of two, so that a cell's weights do not depend on where the grid starts. */
const STEP = 1 / 32;

/** An even number of nodes that cover the cells' depths. assembly/preprocess/depth-grid.ts says what they are for. */
export async function depthGrid(scope: Scope, totals: Float64Array) {
  const nCells = totals.length;
  const depths = await aside(scope, () => mapF64(scope, "log", scope.put(totals)));
  const known = scope.take(depths).filter(Number.isFinite);
  const first = Math.floor(known.reduce((a, b) => Math.min(a, b), known[0] ?? 0) / STEP) - 1;
  const last = Math.floor(known.reduce((a, b) => Math.max(a, b), known[0] ?? 0) / STEP) + 3;
  const nNodes = 2 * Math.ceil((last - first + 1) / 2);
  const nodes = scope.put(Float64Array.from({ length: nNodes }, (_, node) => (first + node) * STEP));
  const places = { firstNodes: scope.i32(nCells), weights: scope.f64(4 * nCells), masses: scope.f64(nNodes) };
  scope.call("placeOnGrid", { depths, nCells, start: first * STEP, step: STEP, ...places });
  return { depths, nNodes, nodes, ...places };
}
