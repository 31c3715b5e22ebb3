import { none } from "../arguments.ts";
import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";
import type { Dense } from "./dense.ts";
import { rangeOf } from "./steps.ts";

/** In the order of `Combination` in assembly/stats/combine-p.ts, which gives the formulas. */
export const COMBINE_METHODS = ["stouffer", "simes", "holm-min", "berger", "fisher", "pearson", "wilkinson"] as const;
/** How several p-values become one: see docs/linear-models.md. */
export type CombineMethod = (typeof COMBINE_METHODS)[number];

/** About what a normal quantile costs, in multiplications. */
const WORK_PER_TEST = 200;

/** One log p-value for each column of `logP`, which is tests × items and stored by rows. NaN is left out. */
export async function combineLogP(
  scope: Scope,
  logP: Dense,
  method: CombineMethod,
  { weights, minProp = 0.5 }: { weights?: ArrayLike<number>; minProp?: number } = {},
): Promise<Span<Float64Array>> {
  const { values, rows: nTests, columns: nItems } = logP;
  const out = scope.reserve(Float64Array, nItems);
  await scope.temporary(() =>
    scope.parallel("combineEach", rangeOf(nItems, nTests * WORK_PER_TEST), {
      ...{ logP: values, nTests, nItems, minProp, out },
      method: COMBINE_METHODS.indexOf(method),
      weights: weights ? scope.putAs(Float64Array, weights) : none,
      scratch: scope.perThread(Float64Array, 2 * nTests),
    }),
  );
  return out;
}
