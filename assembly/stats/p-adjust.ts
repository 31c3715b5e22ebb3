import { argsortF64 } from "../math/sort";
import { Bytes, F64s, I32s } from "../span";

/** In the order of `ADJUST_METHODS` in src/engine/numerics/p-adjust.ts. */
enum Method {
  Holm,
  Hochberg,
  Bonferroni,
  BH,
  BY,
}

const EULER_GAMMA: f64 = 0.5772156649015329;

/** 1 + 1/2 + … + 1/n. From 1,000 on, the asymptotic series is exact to rounding. */
function harmonic(n: f64): f64 {
  if (n >= 1000) return Math.log(n) + EULER_GAMMA + (0.5 - (1 - 0.1 / (n * n)) / (12 * n)) / n;
  let total = 0.0;
  for (let i = n; i >= 1; i--) total += 1 / i;
  return total;
}

function adjustFamily(p: F64s, size: i32, method: i32, tests: f64, order: I32s, scratch: Bytes): void {
  let count = 0;
  for (let i = 0; i < size; i++) count += i32(!isNaN(p[i]));
  const n = max(tests, f64(count));
  if (method === Method.Bonferroni) {
    for (let i = 0; i < size; i++) p[i] = min(1.0, n * p[i]);
    return;
  }
  argsortF64(p, size, order, scratch);
  if (method === Method.Holm) {
    for (let rank = 0, highest = 0.0; rank < count; rank++) {
      highest = max(highest, (n - rank) * p[order[rank]]);
      p[order[rank]] = min(1.0, highest);
    }
    return;
  }
  const total = method === Method.BY ? harmonic(n) * n : n;
  for (let rank = count - 1, lowest = 1.0; rank >= 0; rank--) {
    const factor = method === Method.Hochberg ? n - rank : total / (rank + 1);
    lowest = min(lowest, factor * p[order[rank]]);
    p[order[rank]] = lowest;
  }
}

/**
 * Adjusts families of `size` consecutive p-values in place. NaN stays and is not counted. A family counts as at least
 * `tests` tests, the missing ones having p = 1. @kernel
 */
export function adjustFamilies(
  from: i32,
  to: i32,
  values: F64s,
  size: i32,
  method: i32,
  tests: f64,
  order: I32s,
  scratch: Bytes,
): void {
  for (let family = from; family < to; family++) {
    adjustFamily(values.from(family * size), size, method, tests, order, scratch);
  }
}
