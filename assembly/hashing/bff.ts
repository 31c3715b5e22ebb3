// The quantile normalisation of BFF (Boggy et al. 2022), in which tags have unequal numbers of values.
import { F64s } from "../span";

/** Ascending values read at a share of the way from the first to the last. @inline */
function valueAtShare(sorted: F64s, length: i32, share: f64): f64 {
  const place = share * (length - 1);
  const left = i32(place);
  return left >= length - 1 ? sorted[length - 1] : sorted[left] + (place - left) * (sorted[left + 1] - sorted[left]);
}

/** Adds ascending values, stretched to `size` points and times `factor`, to `target`. @kernel */
export function addStretched(sorted: F64s, length: i32, factor: f64, size: i32, target: F64s): void {
  for (let i = 0; i < size; i++) target[i] += factor * valueAtShare(sorted, length, f64(i) / (size - 1));
}

/** Replaces ascending values by the target's at the same relative rank. Ties share their mean rank. @kernel */
export function mapToTarget(sorted: F64s, length: i32, target: F64s, size: i32): void {
  for (let first = 0, end = 0; first < length; first = end) {
    while (end < length && sorted[end] === sorted[first]) end++;
    const value = valueAtShare(target, size, length > 1 ? f64(first + end - 1) / (2 * (length - 1)) : 0.5);
    for (let i = first; i < end; i++) sorted[i] = value;
  }
}
