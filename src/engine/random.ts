import type { Stream } from "./arguments.ts";

const FNV_OFFSET = 0xcbf29ce484222325n;
const FNV_PRIME = 0x100000001b3n;

/**
 * The key of a random stream, for a kernel's `stream` parameter. Two steps given the same seed draw unrelated
 * numbers; the kernel adds the item with `Random.start(stream, item)`. The step's name is part of every result.
 */
export function stream(seed: number, step: string): Stream {
  let hash = FNV_OFFSET;
  for (const byte of new TextEncoder().encode(`${seed}:${step}`)) {
    hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * FNV_PRIME);
  }
  return BigInt.asIntN(64, hash) as Stream;
}
