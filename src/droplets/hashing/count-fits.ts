// One tag's counts in the workspace, as the kernels of assembly/hashing/negative-binomial.ts take them.
import { range } from "../../data/arrays.ts";
import type { Scope } from "../../engine/scope.ts";
import { tabulate } from "./counts.ts";

/** A fit is an intercept, a slope and a size. */
export const FIT_LENGTH = 3;

/**
 * With a covariate the items are the cells. Without one they are the distinct counts, which are far fewer.
 * `itemOf` leads from a cell to its item.
 */
export function putCounts(scope: Scope, counts: Float64Array, covariate?: Float64Array) {
  const { levels, level } = tabulate(counts);
  const [y, own, itemOf] = covariate
    ? [counts, level, range(0, counts.length)]
    : [levels, range(0, levels.length), level];
  const { length } = y;
  // The kernels read two items at a time, so each array ends in a zero.
  const padded = (values: ArrayLike<number> = []) => {
    const span = scope.f64(length + 1);
    span.view().set(values);
    return span;
  };
  const items = {
    ...{ length, y: padded(y), covariate: padded(covariate), level: scope.i32(length + 1) },
    ...{ levels: scope.put(levels), nLevels: levels.length, table: scope.f64(levels.length) },
  };
  items.level.view().set(own);

  /** Weights that count each item's cells that pass a test. */
  const weigh = (test: (cell: number) => unknown) => {
    const weights = new Float64Array(length);
    for (let cell = 0; cell < counts.length; cell++) if (test(cell)) weights[itemOf[cell]]++;
    return padded(weights);
  };
  return { items, itemOf, weigh, padded };
}
