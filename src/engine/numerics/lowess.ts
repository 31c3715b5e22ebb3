import { gather } from "../../data/arrays.ts";
import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";
import { argsort } from "./sort.ts";

/** Straight segments between ascending knots. A kernel reads it with `interpolate`, of assembly/stats/lowess.ts. */
export interface Curve {
  knots: Span<Float64Array>;
  heights: Span<Float64Array>;
}

/** R's lowess of one or more finite points, in any order. `passes` is its `iter`. */
export async function lowess(
  scope: Scope,
  x: Float64Array,
  y: Float64Array,
  { span = 2 / 3, passes = 3 } = {},
): Promise<Curve> {
  const { length } = x;
  const [knots, heights] = [scope.f64(length), scope.f64(length)];
  const count = await scope.temporary(async () => {
    const order = scope.take(await argsort(scope, scope.put(x)));
    const points = { x: scope.put(gather(x, order)), y: scope.put(gather(y, order)), length };
    return scope.submit("lowess", { ...points, span, passes, knots, heights, scratch: scope.f64(2 * length) });
  });
  return { knots: knots.slice(0, count), heights: heights.slice(0, count) };
}
