import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";
import { inSteps, rangeOf } from "./steps.ts";

/** Values in a panel of reflections: they stay in the cache while every vector passes through them. */
const PANEL_VALUES = 1 << 16;
const MAX_PANEL = 32;

/** Reflections laid out as assembly/linalg/householder.ts describes. */
export interface Reflections {
  readonly reflections: Span<Float64Array>;
  readonly factors: Span<Float64Array>;
  readonly length: number;
  readonly step: number;
}

export function panelWidth(length: number): number {
  return Math.min(MAX_PANEL, Math.ceil(PANEL_VALUES / length));
}

/** Applies the reflections `first` to `end` to `count` vectors that are `step` apart, or with `backward` undoes them. */
export function reflectAll(
  scope: Scope,
  { reflections, factors, length, step }: Reflections,
  vectors: Span<Float64Array>,
  { count, first = 0, end, backward = false }: { count: number; first?: number; end: number; backward?: boolean },
): Promise<void> {
  return inSteps(scope, end - first, panelWidth(length), (from, to) =>
    scope.parallel("reflectEach", rangeOf(count, 2 * length * (to - from)), {
      reflections,
      step,
      factors,
      first: backward ? end - to : first + from,
      end: backward ? end - from : first + to,
      backward,
      vectors,
      length,
    }),
  );
}
