import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";

type Vector = Span<Float64Array>;

export interface Loess {
  /** The curve at each x. */
  fitted: Vector;
  /** Where local quadratics were fitted, and their values and slopes there. */
  knots: Vector;
  values: Vector;
  slopes: Vector;
}

/** R's default loess of y on x, which must ascend and not be empty. `span` is the share of points in each local fit. */
export async function loess(scope: Scope, x: Vector, y: Vector, span: number): Promise<Loess> {
  const { length } = x;
  const room = scope.f64(length + 2);
  const nKnots = scope.call("loessKnots", { x, length, span, knots: room });
  const curve = { knots: room.slice(0, nKnots), values: scope.f64(nKnots), slopes: scope.f64(nKnots) };
  await scope.parallel("loessFit", { count: nKnots, chunkSize: 64 }, { x, y, length, span, ...curve });
  const fitted = scope.f64(length);
  scope.call("loessPredict", { x, length, nKnots, ...curve, out: fitted });
  return { fitted, ...curve };
}
