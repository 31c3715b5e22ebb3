// Stable radix sorts of floating-point keys, in ascending order. NaN comes last, and -0 ties with 0.
// Each takes `sortScratchBytes(length)` of scratch: see src/engine/numerics/sort.ts.
import { Bytes, F32s, F64s, I32s, Span } from "../span";

const INSERTION_LIMIT = 40;
/** Wide digits save passes once there are enough keys to pay for their counters. */
const WIDE_DIGITS_FROM = 2048;
const COUNTERS = 6 << 11;

/** An unsigned integer that orders as the key does. @inline */
function orderedBits<Key, Bits>(key: Key): Bits {
  const top = <Bits>(sizeof<Bits>() * 8 - 1);
  if (isNaN(key)) return <Bits>-1;
  const bits = reinterpret<Bits>(key + 0);
  return bits ^ ((<Bits>0 - (bits >> top)) | ((<Bits>1) << top));
}

function insertionSort<Bits>(bits: Span<Bits>, order: I32s, length: i32): void {
  for (let i = 1; i < length; i++) {
    const key = bits[i];
    let at = i;
    for (; at > 0 && bits[at - 1] > key; at--) {
      bits[at] = bits[at - 1];
      order[at] = order[at - 1];
    }
    bits[at] = key;
    order[at] = i;
  }
}

function argsort<Key, Bits>(keys: Span<Key>, length: i32, order: I32s, scratch: Bytes): void {
  const counters = scratch.as<i32>();
  let bits = counters.from(COUNTERS).as<Bits>();
  let nextBits = bits.from(length);
  let items = order;
  let nextItems = nextBits.from(length).as<i32>();
  for (let i = 0; i < length; i++) {
    bits[i] = orderedBits<Key, Bits>(keys[i]);
    order[i] = i;
  }
  if (length <= INSERTION_LIMIT) {
    insertionSort(bits, order, length);
    return;
  }

  const width = length < WIDE_DIGITS_FROM ? 8 : 11;
  const mask = (1 << width) - 1;
  const passes = (i32(sizeof<Bits>()) * 8 + width - 1) / width;
  counters.clear(passes << width);
  for (let i = 0; i < length; i++) {
    let key = bits[i];
    for (let pass = 0; pass < passes; pass++, key >>= <Bits>width) counters[(pass << width) + (i32(key) & mask)] += 1;
  }
  for (let pass = 0; pass < passes; pass++) {
    const starts = counters.from(pass << width);
    const shift = <Bits>(pass * width);
    if (starts[i32(bits[0] >> shift) & mask] === length) continue;
    for (let digit = 0, start = 0; digit <= mask; digit++) {
      const count = starts[digit];
      starts[digit] = start;
      start += count;
    }
    for (let i = 0; i < length; i++) {
      const key = bits[i];
      const digit = i32(key >> shift) & mask;
      const at = starts[digit];
      starts[digit] = at + 1;
      nextBits[at] = key;
      nextItems[at] = items[i];
    }
    const spareBits = bits;
    const spareItems = items;
    bits = nextBits;
    items = nextItems;
    nextBits = spareBits;
    nextItems = spareItems;
  }
  if (items !== order) order.copyFrom(items, length);
}

/** Writes the positions of the keys from smallest to largest. @kernel */
export function argsortF64(keys: F64s, length: i32, order: I32s, scratch: Bytes): void {
  argsort<f64, u64>(keys, length, order, scratch);
}

/** Writes the positions of the keys from smallest to largest. @kernel */
export function argsortF32(keys: F32s, length: i32, order: I32s, scratch: Bytes): void {
  argsort<f32, u32>(keys, length, order, scratch);
}

/** @inline */
function permute<Key>(keys: Span<Key>, length: i32, order: I32s, scratch: Bytes): void {
  const copy = scratch.as<Key>();
  copy.copyFrom(keys, length);
  for (let i = 0; i < length; i++) keys[i] = copy[order[i]];
}

/** Sorts the keys in place. `order` gets the position that each came from. */
export function sortF64(keys: F64s, length: i32, order: I32s, scratch: Bytes): void {
  argsortF64(keys, length, order, scratch);
  permute(keys, length, order, scratch);
}

/** Sorts the keys in place. `order` gets the position that each came from. */
export function sortF32(keys: F32s, length: i32, order: I32s, scratch: Bytes): void {
  argsortF32(keys, length, order, scratch);
  permute(keys, length, order, scratch);
}
