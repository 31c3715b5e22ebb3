// Medians, quantiles and the MAD of plain arrays. They skip NaN, give NaN for no values, and leave their input as it is.

/** Makes the MAD of normal data estimate its standard deviation, to R's four decimals. */
export const MAD_SCALE = 1.4826;

/** So few are simply sorted, and so is what bad pivots have left after this many rounds. */
const FEW_VALUES = 512;
const MAX_DEPTH = 40;

function withoutNaN(values: ArrayLike<number>): Float64Array {
  const known = new Float64Array(values);
  let length = 0;
  for (let at = 0; at < known.length; at++) if (!Number.isNaN(known[at])) known[length++] = known[at];
  return known.subarray(0, length);
}

/** An ascending copy without NaN. */
export function sortedValues(values: ArrayLike<number>): Float64Array {
  return withoutNaN(values).sort();
}

/** The quantile of ascending values, interpolated at position (n - 1) p: R's type 7, and NumPy's default. */
export function quantileOfSorted(sorted: ArrayLike<number>, probability: number): number {
  if (sorted.length === 0) return Number.NaN;
  const position = (sorted.length - 1) * probability;
  const [below, above] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  const weight = position - Math.floor(position);
  return below === above ? below : (1 - weight) * below + weight * above;
}

/** Sorts the stretches that hold any of `places`, and only parts the rest around pivots (Hoare 1961). */
function sortAround(values: Float64Array, places: readonly number[], from: number, to: number, depth: number): void {
  if (!places.some((place) => place >= from && place < to)) return;
  if (to - from <= FEW_VALUES || depth === MAX_DEPTH) {
    values.subarray(from, to).sort();
    return;
  }
  const pivot = values[(from + to) >>> 1];
  let [low, high] = [from, to - 1];
  while (low <= high) {
    while (values[low] < pivot) low++;
    while (values[high] > pivot) high--;
    if (low > high) break;
    const kept = values[low];
    values[low++] = values[high];
    values[high--] = kept;
  }
  sortAround(values, places, from, high + 1, depth + 1);
  sortAround(values, places, low, to, depth + 1);
}

export function quantiles(values: ArrayLike<number>, probabilities: readonly number[]): number[] {
  const known = withoutNaN(values);
  const positions = probabilities.map((probability) => (known.length - 1) * probability);
  sortAround(known, [...positions.map(Math.floor), ...positions.map(Math.ceil)], 0, known.length, 0);
  return probabilities.map((probability) => quantileOfSorted(known, probability));
}

export function median(values: ArrayLike<number>): number {
  return quantiles(values, [0.5])[0];
}

/** 1.4826 × the median distance from `center`. */
export function mad(values: ArrayLike<number>, center = median(values)): number {
  return MAD_SCALE * median(new Float64Array(values).map((value) => Math.abs(value - center)));
}
