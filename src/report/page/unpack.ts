import { decodeBase64 } from "../../platform/runtime.ts";
import type { Packed, PackedGene } from "./payload.ts";

export function unpack(packed: Packed): Promise<ArrayBuffer> {
  const stream = new Blob([decodeBase64(packed)]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

/** A gene's value in each cell, with NaN in those that its stride leaves out. */
export function unpackGene(
  { code, stride, shift, bits, entries, low, high }: PackedGene,
  nCells: number,
): Float32Array {
  const bytes = decodeBase64(code);
  let position = 0;
  function read(count: number): number {
    let value = 0;
    for (let bit = 0; bit < count; bit++, position++) value |= ((bytes[position >> 3] >> (position & 7)) & 1) << bit;
    return value;
  }

  const values = new Float32Array(nCells).fill(Number.NaN);
  for (let cell = 0; cell < nCells; cell += stride) values[cell] = 0;
  for (let entry = 0, slot = 0; entry < entries; entry++, slot++) {
    while (read(1) === 0 && position < 8 * bytes.length) slot += 1 << shift;
    slot += read(shift);
    values[slot * stride] = low + (read(bits) * (high - low)) / (2 ** bits - 1);
  }
  return values;
}
