// Medians, quantiles and the MAD of plain arrays. They skip NaN, give NaN for no values, and leave their input as it is.

/** Makes the MAD of normal data estimate its standard deviation, to R's four decimals. */
export const MAD_SCALE = 1.4826;

/** An ascending copy without NaN. */
export function sortedValues(values: ArrayLike<number>): Float64Array {
  const sorted = new Float64Array(values).sort();
  let length = sorted.length;
  while (length > 0 && Number.isNaN(sorted[length - 1])) length--;
  return sorted.subarray(0, length);
}

/** The quantile of ascending values, interpolated at position (n - 1) p: R's type 7, and NumPy's default. */
export function quantileOfSorted(sorted: ArrayLike<number>, probability: number): number {
  if (sorted.length === 0) return Number.NaN;
  const position = (sorted.length - 1) * probability;
  const [below, above] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  const weight = position - Math.floor(position);
  return below === above ? below : (1 - weight) * below + weight * above;
}

export function quantiles(values: ArrayLike<number>, probabilities: readonly number[]): number[] {
  const sorted = sortedValues(values);
  return probabilities.map((probability) => quantileOfSorted(sorted, probability));
}

export function median(values: ArrayLike<number>): number {
  return quantileOfSorted(sortedValues(values), 0.5);
}

/** 1.4826 × the median distance from `center`. */
export function mad(values: ArrayLike<number>, center = median(values)): number {
  return MAD_SCALE * median(new Float64Array(values).map((value) => Math.abs(value - center)));
}
