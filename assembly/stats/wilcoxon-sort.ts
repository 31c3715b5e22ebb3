// Sorts a gene's non-zeros as entries of 64 bits: a key that orders as the value does, above the cell's group.
// One store then moves both, and no permutation has to be followed afterwards.
import { argsortF64 } from "../math/sort";
import { advance, Bytes, I32s, Span } from "../span";
import { Genes } from "../sparse/genes";

export type Entries = Span<u64>;

const INSERTION_LIMIT = 32;
/** A digit takes about as many values as there are entries, up to this many bits. */
const MAX_DIGIT_BITS = 14;
export const COUNTERS = 2 << MAX_DIGIT_BITS;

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

/** Counts the values of two neighbouring digits. */
function countDigits(entries: Entries, size: i32, lower: I32s, upper: I32s, shift: i32, width: i32): void {
  const mask = (1 << width) - 1;
  const keys = entries.as<u32>().from(1);
  lower.clear(mask + 1);
  upper.clear(mask + 1);
  for (let k = 0; k < 2 * size; k += 2) {
    const digits = keys[k] >> shift;
    lower[digits & mask] += 1;
    upper[(digits >> width) & mask] += 1;
  }
}

/** Moves entries to their places by one digit, whose counts are in `counters`. */
function distribute(source: Entries, target: Entries, size: i32, counters: I32s, shift: i32, width: i32): void {
  const mask = (1 << width) - 1;
  const zero = i32x4.splat(0);
  for (let digit = 0, before = zero; digit <= mask; digit += 4) {
    const counts = counters.vector(digit);
    const pairs = i32x4.add(counts, i32x4.shuffle(zero, counts, 3, 4, 5, 6));
    const ends = i32x4.add(before, i32x4.add(pairs, i32x4.shuffle(zero, pairs, 2, 3, 4, 5)));
    counters.setVector(digit, i32x4.sub(ends, counts));
    before = i32x4.shuffle(ends, ends, 3, 3, 3, 3);
  }
  const down = u64(32 + shift);
  let k = 0;
  for (; k + 4 <= size; k += 4) {
    const a = source[k];
    const b = source[k + 1];
    const c = source[k + 2];
    const d = source[k + 3];
    const forA = advance(counters.from(i32(a >> down) & mask));
    const forB = advance(counters.from(i32(b >> down) & mask));
    const forC = advance(counters.from(i32(c >> down) & mask));
    const forD = advance(counters.from(i32(d >> down) & mask));
    target[forA] = a;
    target[forB] = b;
    target[forC] = c;
    target[forD] = d;
  }
  for (; k < size; k++) target[advance(counters.from(i32(source[k] >> down) & mask))] = source[k];
}

/** Least digit first, over the bits `low` to `high` of the keys. Returns whichever buffer holds the result. */
function radixSort(entries: Entries, spare: Entries, size: i32, counters: I32s, low: i32, high: i32): Entries {
  const widest = min(MAX_DIGIT_BITS, 34 - clz(size));
  const passes = (high - low + widest - 1) / widest;
  const width = max(2, (high - low + passes - 1) / passes);
  const upper = counters.from(1 << width);
  for (let shift = low; shift < high; shift += 2 * width) {
    countDigits(entries, size, counters, upper, shift, width);
    distribute(entries, spare, size, counters, shift, width);
    if (shift + width >= high) return spare;
    distribute(spare, entries, size, upper, shift + width, width);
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
  if (size > INSERTION_LIMIT) return radixSort(entries, values.as<u64>(), size, counters, low, 32 - i32(clz(range)));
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
