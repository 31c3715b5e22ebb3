// The HDF5 library loops for ever over a collection of strings in which free space has the size 0, which is what a
// damaged size of an earlier string leads it to. So each collection is walked here first.
import type { RandomAccess } from "../../platform/files.ts";
import { startsWith } from "../content.ts";
import { alignedTo8, HEAP_HEADER_BYTES, HEAP_SIGNATURE } from "./messages.ts";

/** `head` is what the library has just read at `position`. */
export function isDamagedHeap(access: RandomAccess, head: Uint8Array, position: number): boolean {
  if (head.length < HEAP_HEADER_BYTES || !startsWith(head, `${HEAP_SIGNATURE}\0\0\0`)) return false;
  const size = new DataView(head.buffer, head.byteOffset).getUint32(8, true);
  if (position + size > access.size) return true;
  const fields = new DataView(new ArrayBuffer(size));
  access.readInto(new Uint8Array(fields.buffer), position);
  for (let at = HEAP_HEADER_BYTES; at + HEAP_HEADER_BYTES <= size; ) {
    const length = fields.getUint32(at + 8, true);
    const isFreeSpace = fields.getUint16(at, true) === 0;
    const step = isFreeSpace ? length : HEAP_HEADER_BYTES + alignedTo8(length);
    if (step === 0 || at + step > size) return true;
    at += step;
  }
  return false;
}
