// E-divisive (Matteson and James 2014) in one dimension, by running sums in place of a matrix of distances.
//
// A split at a sets the run A = values[0, a) against each run B = values[a, end) of b values. Both have at least two.
// With W(k) the sum of |v_i - v_j| over the pairs i < j < k, and C that sum between A and B, the pairs within B add up
// to W(end) - W(a) - C, and
//
//   Q = ab / (a + b) × (2 mean|A - B| - mean|A - A'| - mean|B - B'|)
//     = 2 / end × (C - b W(a) / (a - 1) - a (W(end) - W(a) - C) / (b - 1)).
import { sumF64x2 } from "../linalg/vector";
import { F64s, I32s } from "../span";

/** out[k] = Σ |values[i] - values[k]| over i < k: what value k adds to W. @kernel */
export function distancesToEarlier(from: i32, to: i32, values: F64s, out: F64s): void {
  for (let k = from; k < to; k++) {
    const own = values.splat(k);
    let sums = f64x2.splat(0);
    for (let i = 0; i + 1 < k; i += 2) sums = f64x2.add(sums, f64x2.abs(f64x2.sub(values.vector(i), own)));
    out[k] = sumF64x2(sums) + (k & 1 ? abs(values[k - 1] - values[k]) : 0);
  }
}

/**
 * toRun[j] = Σ |values[i] - values[j]| over i < size. One sweep in ascending order gives it from the number and the sum
 * of the run's values below each, so that a chunk of splits need not repeat the work of those before it.
 */
function distancesToRun(values: F64s, order: I32s, count: i32, size: i32, toRun: F64s): void {
  let total: f64 = 0;
  for (let i = 0; i < size; i++) total += values[i];
  let below: f64 = 0;
  let sumBelow: f64 = 0;
  for (let rank = 0; rank < count; rank++) {
    const j = order[rank];
    toRun[j] = (2 * below - size) * values[j] + total - 2 * sumBelow;
    if (j >= size) continue;
    below++;
    sumBelow += values[j];
  }
}

/** The largest Q of the split at `a`. The lanes are the runs B that end with the values j and j + 1. */
function bestOverEnds(a: i32, count: i32, toRun: F64s, within: F64s, reciprocals: F64s): f64 {
  const zero = f64x2.splat(0);
  const nothing = f64x2.splat(-Infinity);
  const spreadOfA = f64x2.splat(within[a] * reciprocals[a - 1]);
  const longest = f64x2.splat(count - a);
  let b = f64x2(2, 3);
  let carried = toRun.splat(a);
  let best = nothing;
  for (let j = a + 1; j < count; j += 2) {
    const added = toRun.vector(j);
    const between = f64x2.add(carried, f64x2.add(added, v128.shuffle<f64>(zero, added, 0, 2)));
    carried = v128.shuffle<f64>(between, between, 1, 1);
    const withinB = f64x2.sub(f64x2.sub(within.vector(j + 1), within.splat(a)), between);
    const spreadOfB = f64x2.mul(withinB, reciprocals.vector(j - a));
    const spreads = f64x2.add(f64x2.mul(b, spreadOfA), f64x2.mul(f64x2.splat(a), spreadOfB));
    const half = f64x2.mul(f64x2.sub(between, spreads), reciprocals.vector(j + 1));
    best = f64x2.pmax(best, v128.bitselect(half, nothing, f64x2.le(b, longest)));
    b = f64x2.add(b, f64x2.splat(2));
  }
  return 2 * max(f64x2.extract_lane(best, 0), f64x2.extract_lane(best, 1));
}

/**
 * energies[s] is the largest Q of the split at s + 2. `order` sorts the values, `within` is W(0) to W(count),
 * `reciprocals[k]` is 1 / k up to `count`, and `toRun` is scratch for `count` values. @kernel
 */
export function splitEnergies(
  from: i32,
  to: i32,
  values: F64s,
  order: I32s,
  count: i32,
  within: F64s,
  reciprocals: F64s,
  toRun: F64s,
  energies: F64s,
): void {
  distancesToRun(values, order, count, from + 2, toRun);
  for (let a = from + 2; a < to + 2; a++) {
    energies[a - 2] = bestOverEnds(a, count, toRun, within, reciprocals);
    const joining = values.splat(a);
    let j = a + 1;
    for (; j + 1 < count; j += 2)
      toRun.setVector(j, f64x2.add(toRun.vector(j), f64x2.abs(f64x2.sub(values.vector(j), joining))));
    if (j < count) toRun[j] += abs(values[j] - values[a]);
  }
}
