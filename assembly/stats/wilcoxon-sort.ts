// Sorts a gene's non-zeros as entries of 64 bits: a key that orders as the value does, above the cell's group.
// One store then moves both, and no permutation has to be followed afterwards.
import { argsortF64 } from "../math/sort";
import { Bytes, I32s, Span } from "../span";
import { Genes } from "../sparse/genes";

export type Entries = Span<u64>;

const INSERTION_LIMIT = 32;
const MAX_DIGIT_BITS = 11;
/** Room for the counters of every pass. */
export const COUNTERS = 3 << MAX_DIGIT_BITS;

/** @inline */
export function keyOf(entry: u64): u32 {
  return u32(entry >> 32);
}

/** @inline */
export function groupOf(entry: u64): i32 {
  return i32(entry);
}

function insertionSort(entries: Entries, size: i32): void {
  for (let next = 1; next < size; next++) {
    const entry = entries[next];
    let at = next;
    for (; at > 0 && entries[at - 1] > entry; at--) entries[at] = entries[at - 1];
    entries[at] = entry;
  }
}

/** Moves entries to their places by one digit, whose counts are in `counters`. */
function distribute(source: Entries, target: Entries, size: i32, counters: I32s, shift: u64, mask: i32): void {
  for (let digit = 0, start = 0; digit <= mask; digit++) {
    const count = counters[digit];
    counters[digit] = start;
    start += count;
  }
  for (let k = 0; k < size; k++) {
    const entry = source[k];
    const digit = i32(entry >> shift) & mask;
    const at = counters[digit];
    counters[digit] = at + 1;
    target[at] = entry;
  }
}

/** Least digit first, over the bits `low` to `low + span` of the keys. Returns whichever buffer holds the result. */
function radixSort(entries: Entries, spare: Entries, size: i32, counters: I32s, low: i32, span: i32): Entries {
  const passes = (span + MAX_DIGIT_BITS - 1) / MAX_DIGIT_BITS;
  const width = (span + passes - 1) / passes;
  const mask = (1 << width) - 1;
  const second = counters.from(1 << width);
  const third = counters.from(2 << width);
  counters.clear(passes << width);
  for (let k = 0; k < size; k++) {
    const key = i32(keyOf(entries[k]) >> low);
    counters[key & mask] += 1;
    if (passes > 1) second[(key >>> width) & mask] += 1;
    if (passes > 2) third[key >>> (2 * width)] += 1;
  }
  for (let pass = 0; pass < passes; pass++) {
    distribute(entries, spare, size, counters.from(pass << width), u64(32 + low + pass * width), mask);
    const sorted = spare;
    spare = entries;
    entries = sorted;
  }
  return entries;
}

/**
 * For values that are all 32-bit floats. The smallest key is subtracted, and only the bits in which the keys then
 * differ are sorted: 8 or so for counts, and about 26 for logarithms. The result is in `entries` or `genes.values`.
 */
export function sortNarrow(genes: Genes, groups: I32s, entries: Entries, counters: I32s): Entries {
  const size = genes.size;
  const values = genes.values;
  const keys = genes.cells;
  // Copies of the last value fill the last vector without changing the range.
  for (let k = size; k < size + 3; k++) values[k] = values[size - 1];
  let least = i32x4.splat(-1);
  let most = i32x4.splat(0);
  let used = most;
  const signBit = i32x4.splat(i32.MIN_VALUE);
  for (let k = 0; k < size; k += 4) {
    const bits = i64x2.shuffle(
      f32x4.demote_f64x2_zero(values.vector(k)),
      f32x4.demote_f64x2_zero(values.vector(k + 2)),
      0,
      2,
    );
    // The magnitude, negated for a negative value, keeps its trailing zeros.
    const sign = i32x4.shr_s(bits, 31);
    const key = v128.xor(i32x4.sub(v128.xor(v128.andnot(bits, signBit), sign), sign), signBit);
    keys.setVector(k, key);
    least = i32x4.min_u(least, key);
    most = i32x4.max_u(most, key);
    used = v128.or(used, key);
  }
  least = i32x4.min_u(least, i32x4.shuffle(least, least, 2, 3, 0, 1));
  least = i32x4.min_u(least, i32x4.shuffle(least, least, 1, 0, 3, 2));
  most = i32x4.max_u(most, i32x4.shuffle(most, most, 2, 3, 0, 1));
  used = v128.or(used, i32x4.shuffle(used, used, 2, 3, 0, 1));
  const highest = max(u32(i32x4.extract_lane(most, 0)), u32(i32x4.extract_lane(most, 1)));
  const range = highest - u32(i32x4.extract_lane(least, 0));
  const low = ctz(i32x4.extract_lane(used, 0) | i32x4.extract_lane(used, 1));

  for (let k = 0; k < size; k += 4) {
    const key = i32x4.sub(keys.vector(k), least);
    entries.setVector(k, i32x4.shuffle(groups.vector(k), key, 0, 4, 1, 5));
    entries.setVector(k + 2, i32x4.shuffle(groups.vector(k), key, 2, 6, 3, 7));
  }
  if (range === 0) return entries;
  if (size > INSERTION_LIMIT)
    return radixSort(entries, values.as<u64>(), size, counters, low, 32 - i32(clz(range)) - low);
  insertionSort(entries, size);
  return entries;
}

/** For any values. A key is the number of distinct values below. `scratch` is that of `argsortF64`. */
export function sortWide(genes: Genes, groups: I32s, entries: Entries, scratch: Bytes): Entries {
  const values = genes.values;
  const order = genes.cells;
  argsortF64(values, genes.size, order, scratch);
  let key: u64 = 0;
  let previous = values[order[0]];
  for (let k = 0, size = genes.size; k < size; k++) {
    const value = values[order[k]];
    key += u64(value !== previous);
    entries[k] = (key << 32) | u64(groups[order[k]]);
    previous = value;
  }
  return entries;
}
