import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";

/** The scratch that the sorts of assembly/math/sort.ts need: digit counters, two copies of the keys, one of the order. */
export function sortScratchBytes(length: number): number {
  return (6 << 11) * 4 + length * (8 + 8 + 4);
}

/** The positions of the keys from smallest to largest. Ties keep their order, and NaN comes last. */
export async function argsort(scope: Scope, keys: Span<Float64Array> | Span<Float32Array>): Promise<Span<Int32Array>> {
  const { length } = keys;
  const order = scope.reserve(Int32Array, length);
  await scope.temporary(() => {
    const shared = { length, order, scratch: scope.reserve(Uint8Array, sortScratchBytes(length)) };
    return keys.type === Float32Array
      ? scope.submit("argsortF32", { keys: keys.as(Float32Array), ...shared })
      : scope.submit("argsortF64", { keys: keys.as(Float64Array), ...shared });
  });
  return order;
}
