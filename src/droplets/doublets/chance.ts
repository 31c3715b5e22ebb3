import { draw } from "../../engine/numerics/distributions.ts";
import { aside } from "../../engine/numerics/steps.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";

/** A random order of 0 to `length` - 1. */
export function permutation(scope: Scope, length: number, seed: number, step: string): Int32Array {
  return scope.briefly(() => {
    const out = scope.i32(length);
    scope.call("randomPermutation", { length, stream: stream(seed, step), out });
    return scope.take(out);
  });
}

/** `count` uniform draws from 0 up to 1. */
export function uniformDraws(scope: Scope, count: number, seed: number, step: string): Promise<Float64Array> {
  const uniform = { family: "beta", a: 1, b: 1 } as const;
  return scope.temporary(async () =>
    scope.take(await aside(scope, () => draw(scope, uniform, count, stream(seed, step)))),
  );
}

/** The item that a uniform draw lands on. */
export function itemAt<Item>(items: ArrayLike<Item>, uniform: number): Item {
  return items[Math.min(items.length - 1, Math.floor(uniform * items.length))];
}
