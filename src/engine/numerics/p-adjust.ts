import { isNumberArray } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, plural } from "../../data/format.ts";
import { integer, oneOf, optional, type Rules, resolveOptions } from "../../data/options.ts";
import { compute } from "../compute.ts";
import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";
import { sortScratchBytes } from "./sort.ts";

/** In the order of `Method` in assembly/stats/p-adjust.ts. The names are those of R's p.adjust. */
export const ADJUST_METHODS = ["holm", "hochberg", "bonferroni", "BH", "BY"] as const;
/** An adjustment for multiple testing, as in R's p.adjust. */
export type AdjustMethod = (typeof ADJUST_METHODS)[number];

const VALUES_PER_CHUNK = 1 << 16;

export interface AdjustPValuesOptions extends ControlOptions {
  /**
   * "BH" (the default) and "BY" control the false discovery rate, the latter under any dependence. "holm",
   * "hochberg" and "bonferroni" control the chance of any false discovery.
   */
  method?: AdjustMethod;
  /** How many tests were made, if only the smallest p-values are given. Default: the values that are not NaN. */
  tests?: number;
}

const rules = {
  method: oneOf(...ADJUST_METHODS).or("BH"),
  tests: optional(integer({ min: 0 })),
} satisfies Rules<AdjustPValuesOptions>;

/** Adjusts p-values in place. With `familySize`, each run of that many values is adjusted on its own. */
export async function adjustInScope(
  scope: Scope,
  values: Span<Float64Array>,
  method: AdjustMethod,
  { familySize: size = values.length, tests = 0 }: { familySize?: number; tests?: number } = {},
): Promise<void> {
  if (values.length === 0) return;
  const range = { count: values.length / size, chunkSize: Math.ceil(VALUES_PER_CHUNK / size) };
  const shared = { values, size, tests, method: ADJUST_METHODS.indexOf(method) };
  const bytes = sortScratchBytes(size);
  await scope.temporary(async () => {
    if (range.count === 1) {
      const scratch = { order: scope.reserve(Int32Array, size), scratch: scope.reserve(Uint8Array, bytes) };
      await scope.submit("adjustFamilies", { from: 0, to: 1, ...shared, ...scratch });
    } else {
      const scratch = { order: scope.perThread(Int32Array, size), scratch: scope.perThread(Uint8Array, bytes) };
      await scope.parallel("adjustFamilies", range, { ...shared, ...scratch });
    }
  });
}

function checkPValues(values: ArrayLike<number | null | undefined>): Float64Array {
  if (!Array.isArray(values) && !isNumberArray(values)) {
    throw new CytosolError("BAD_DATA", `adjustPValues takes an array of p-values, but got ${describe(values)}.`);
  }
  const checked = new Float64Array(values.length);
  for (let index = 0; index < values.length; index++) {
    const value = values[index] ?? Number.NaN;
    if (typeof value !== "number" || value < 0 || value > 1) {
      throw new CytosolError(
        "BAD_DATA",
        `adjustPValues: a p-value is a number from 0 to 1, or NaN if missing, but the one at index ${index} is ${describe(value)}.`,
      );
    }
    checked[index] = value;
  }
  return checked;
}

/** P-values adjusted for multiple testing, as by R's p.adjust. A missing value comes back as NaN and is not counted. */
export async function adjustPValues(
  values: ArrayLike<number | null | undefined>,
  options: AdjustPValuesOptions = {},
): Promise<Float64Array> {
  const { control, method, tests } = resolveOptions("adjustPValues", options, rules);
  const checked = checkPValues(values);
  const present = checked.reduce((count, value) => count + Number(!Number.isNaN(value)), 0);
  if (tests !== undefined && tests < present) {
    throw new CytosolError(
      "BAD_OPTION",
      `adjustPValues: tests is ${tests}, fewer than the ${plural(present, "p-value")} given. Raise it or leave it out.`,
    );
  }
  return compute(control, async (scope) => {
    const span = scope.put(checked);
    await adjustInScope(scope, span, method, { tests });
    return scope.take(span);
  });
}
