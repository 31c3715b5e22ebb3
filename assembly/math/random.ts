/** The key that TypeScript's `stream(seed, step)` makes. */
export type Stream = u64;

const GOLDEN: u64 = 0x9e3779b97f4a7c15;
const TWO_TO_MINUS_53: f64 = 1.0 / 9007199254740992.0;

// A wasm global belongs to one instance, and so to one thread.
let state: u64 = 0;

/** The output function of SplitMix64 (Steele, Lea and Flood 2014): a bijection that mixes all 64 bits. @inline */
export function mix(value: u64): u64 {
  let z = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

/** The key of part `index` of a stream: one epoch, one start, one replicate. @inline */
export function substream(stream: Stream, index: i32): Stream {
  // Not u64(u32(index)): where the index was just loaded, Binaryen makes that a load with sign.
  return mix(stream + ((u64(index) & 0xffffffff) + 1) * GOLDEN);
}

/**
 * Random numbers keyed by (seed, step, item). Call `start` at the top of each item (a cell, a gene, a tile), so that
 * its draws do not depend on which thread reaches it or on what ran before.
 */
export class Random {
  @inline
  static start(stream: Stream, item: i32): void {
    state = substream(stream, item);
  }

  @inline
  static bits(): u64 {
    state += GOLDEN;
    return mix(state);
  }

  /** Uniform on (0, 1): never 0 and never 1. */
  @inline
  static uniform(): f64 {
    return f64(i64((Random.bits() >> 11) | 1)) * TWO_TO_MINUS_53;
  }

  /** Uniform on the integers 0 to `limit` - 1. The bias of the 64-bit product is under 2^-32. */
  @inline
  static below(limit: i32): i32 {
    const bits = Random.bits();
    return i32(((bits >> 32) * u64(limit) + (((bits & 0xffffffff) * u64(limit)) >> 32)) >> 32);
  }

  /** Standard normal, by Marsaglia's polar method. */
  static normal(): f64 {
    let x: f64;
    let radius: f64;
    do {
      x = 2 * Random.uniform() - 1;
      const y = 2 * Random.uniform() - 1;
      radius = x * x + y * y;
    } while (radius >= 1);
    return x * Math.sqrt((-2 * Math.log(radius)) / radius);
  }
}
