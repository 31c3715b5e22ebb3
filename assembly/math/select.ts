// Order statistics without a sort, by Hoare's selection. The values are reordered, and none may be NaN.
import { F64s, Span } from "../span";

/** Moves the values of [from, to) below the pivot, or with `orEqual` not above it, to the front. No branch depends on them. @inline */
function partition<T>(values: Span<T>, from: i32, to: i32, pivot: T, orEqual: bool): i32 {
  let end = from;
  for (let i = from; i < to; i++) {
    const value = values[i];
    values[i] = values[end];
    values[end] = value;
    end += i32(orEqual ? value <= pivot : value < pivot);
  }
  return end;
}

/** The value that sorting would put at `index`. It is put there, with none larger before it and none smaller after. */
export function selectNth<T>(values: Span<T>, length: i32, index: i32): T {
  let from = 0;
  let to = length;
  // Pivots are picked by a fixed scramble, so that no usual order of the values is slow.
  for (let scramble: u32 = 1; to - from > 1; ) {
    scramble = scramble * 1664525 + 1013904223;
    const pivot = values[from + i32((u64(scramble) * u64(to - from)) >> 32)];
    const below = partition<T>(values, from, to, pivot, false);
    if (index < below) to = below;
    else if (below > from) from = below;
    else {
      from = max(from + 1, partition<T>(values, from, to, pivot, true));
      if (index < from) break;
    }
  }
  return values[index];
}

/** @inline */
function between(below: f64, above: f64, weight: f64): f64 {
  return above === below ? below : (1 - weight) * below + weight * above;
}

/** The quantile interpolated at position (length - 1) × probability: R's type 7. */
export function selectQuantile(values: F64s, length: i32, probability: f64): f64 {
  const position = f64(length - 1) * probability;
  const index = i32(position);
  const below = selectNth<f64>(values, length, index);
  const weight = position - f64(index);
  if (weight === 0) return below;
  let above = Infinity;
  for (let i = index + 1; i < length; i++) above = min(above, values[i]);
  return between(below, above, weight);
}

/** The same quantile of ascending values, which stay as they are. */
export function quantileOfSorted(sorted: F64s, length: i32, probability: f64): f64 {
  const position = f64(length - 1) * probability;
  return between(sorted[i32(position)], sorted[i32(ceil(position))], position - floor(position));
}
