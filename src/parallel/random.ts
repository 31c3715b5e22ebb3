import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import { stream } from "../engine/random.ts";

const GOLDEN = 0x9e3779b97f4a7c15n;

/** The output function of SplitMix64 (Steele, Lea and Flood 2014). */
function mix(value: bigint): bigint {
  let z = BigInt.asUintN(64, value);
  z = BigInt.asUintN(64, (z ^ (z >> 30n)) * 0xbf58476d1ce4e5b9n);
  z = BigInt.asUintN(64, (z ^ (z >> 27n)) * 0x94d049bb133111ebn);
  return z ^ (z >> 31n);
}

const rotate = (word: number, by: number) => (word << by) | (word >>> (32 - by));

/**
 * ln x for 0 < x < 1 from + - × ÷ alone, which every runtime rounds alike, unlike Math.log. With m = x 2^k near 1 and
 * s = (m - 1) / (m + 1), ln m = 2 (s + s³/3 + s⁵/5 + …), and |s| < 0.172.
 */
function logOfFraction(x: number): number {
  let m = x;
  let doublings = 0;
  for (; m < Math.SQRT1_2; m *= 2) doublings++;
  const s = (m - 1) / (m + 1);
  let sum = 0;
  for (let odd = 21; odd > 0; odd -= 2) sum = sum * s * s + 1 / odd;
  return 2 * s * sum - doublings * Math.LN2;
}

/** One item's random numbers, by xoshiro128** (Blackman and Vigna 2021). They depend on the seed and the index alone. */
export class Random {
  readonly #state = new Int32Array(4);

  constructor(seed: number, index: number) {
    const key = mix(stream(seed, "parallel") + BigInt(index + 1) * GOLDEN);
    const [low, high] = [mix(key + GOLDEN), mix(key + 2n * GOLDEN)];
    this.#state.set([low, low >> 32n, high, high >> 32n].map((word) => Number(BigInt.asIntN(32, word))));
  }

  /** Uniform on (0, 1): never 0 and never 1. */
  uniform(): number {
    return ((this.#word() >>> 6) * 67108864 + (this.#word() >>> 6) + 0.5) / 4503599627370496;
  }

  /** Uniform on the integers 0 to `limit` - 1. With the default, a `seed` for one of cytosol's functions. */
  integer(limit = 4294967296): number {
    if (!Number.isInteger(limit) || limit < 1 || limit > 4294967296)
      throw new CytosolError("BAD_OPTION", `integer takes a whole limit from 1 to 2^32, not ${describe(limit)}.`);
    const unbiased = 4294967296 - (4294967296 % limit);
    for (;;) {
      const word = this.#word();
      if (word < unbiased) return word % limit;
    }
  }

  /** Standard normal, by Marsaglia's polar method. */
  normal(): number {
    for (;;) {
      const x = 2 * this.uniform() - 1;
      const y = 2 * this.uniform() - 1;
      const radius = x * x + y * y;
      if (radius < 1) return x * Math.sqrt((-2 * logOfFraction(radius)) / radius);
    }
  }

  /** A new array of the values in a random order. */
  shuffle<Value>(values: Iterable<Value>): Value[] {
    const out = [...values];
    for (let last = out.length - 1; last > 0; last--) {
      const other = this.integer(last + 1);
      [out[last], out[other]] = [out[other], out[last]];
    }
    return out;
  }

  #word(): number {
    const state = this.#state;
    const word = Math.imul(rotate(Math.imul(state[1], 5), 7), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotate(state[3], 11);
    return word >>> 0;
  }
}
