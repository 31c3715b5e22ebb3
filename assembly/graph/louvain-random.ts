import { Bytes, I32s, Span } from "../span";

// The 48-bit linear congruential generator of java.util.Random, through which Seurat's labels depend on the seed.

const MULTIPLIER: u64 = 0x5deece66d;
const MASK: u64 = 0xffffffffffff;

/** `generator` is 8 bytes. @kernel */
export function seedLouvain(generator: Bytes, seed: f64): void {
  generator.as<u64>()[0] = (u64(i64(seed)) ^ MULTIPLIER) & MASK;
}

/** @inline */
function next31Bits(state: Span<u64>): u32 {
  state[0] = (state[0] * MULTIPLIER + 11) & MASK;
  return u32(state[0] >> 17);
}

/** @inline */
function below(state: Span<u64>, limit: u32): i32 {
  let bits = next31Bits(state);
  if ((limit & (limit - 1)) === 0) return i32((u64(limit) * u64(bits)) >> 31);
  while (bits - (bits % limit) + limit - 1 > u32(i32.MAX_VALUE)) bits = next31Bits(state);
  return i32(bits % limit);
}

/** Swaps each place of the identity with one drawn from all places, which is not Fisher-Yates. @kernel */
export function drawLouvainOrder(generator: Bytes, order: I32s, nNodes: i32): void {
  for (let at = 0; at < nNodes; at++) order[at] = at;
  for (let at = 0; at < nNodes; at++) {
    const other = below(generator.as<u64>(), nNodes);
    const node = order[at];
    order[at] = order[other];
    order[other] = node;
  }
}
