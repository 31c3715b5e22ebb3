import { range } from "../../data/arrays.ts";
import type { Stream } from "../arguments.ts";
import type { Scope } from "../scope.ts";

/** 32-bit FNV-1a. */
export function hashOf(name: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < name.length; at++) hash = Math.imul(hash ^ name.charCodeAt(at), 0x01000193);
  return hash;
}

/**
 * The positions of `count` names drawn without replacement, ascending. A draw is keyed by its name, not its place.
 * With `weights`, each draw picks among the names that are left in proportion to them.
 */
export function drawByName(
  scope: Scope,
  stream: Stream,
  names: readonly string[],
  count: number,
  weights?: Float64Array,
): Int32Array {
  const { length } = names;
  if (count >= length) return range(0, length);
  const draws = scope.briefly(() => {
    const out = scope.f64(length);
    scope.call("keyedUniforms", { stream, keys: scope.put(Int32Array.from(names, hashOf)), length, out });
    if (weights) scope.call("toWaitingTimes", { draws: out, rates: scope.put(weights), length });
    return scope.take(out);
  });
  return range(0, length)
    .sort((a, b) => draws[a] - draws[b] || a - b)
    .slice(0, count)
    .sort();
}
