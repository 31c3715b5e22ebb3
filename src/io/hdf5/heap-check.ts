// The HDF5 library loops for ever over a collection of strings in which free space has the size 0, which is what a
// damaged size of an earlier string leads it to, and over a heap of names whose free list is a ring. So each is walked
// here first.
import type { RandomAccess } from "../../platform/files.ts";
import { startsWith } from "../content.ts";
import { alignedTo8, HEAP_HEADER_BYTES, HEAP_SIGNATURE } from "./messages.ts";

const NAME_HEAP_HEADER_BYTES = 32;
const END_OF_FREE_LIST = 1;

/** The header gives the heap's size, the offset of its first free block, and its address. A block starts with the next. */
function hasEndlessFreeList(access: RandomAccess, head: Uint8Array): boolean {
  const header = new DataView(head.buffer, head.byteOffset);
  const [size, first, address] = [8, 16, 24].map((at) => Number(header.getBigUint64(at, true)));
  if (address + size > access.size) return true;
  const next = new BigUint64Array(1);
  const seen = new Set<number>();
  for (let offset = first; offset !== END_OF_FREE_LIST && offset < size; offset = Number(next[0])) {
    if (seen.has(offset)) return true;
    seen.add(offset);
    access.readInto(new Uint8Array(next.buffer), address + offset);
  }
  return false;
}

/** `head` is what the library has just read at `position`. */
export function isDamagedHeap(access: RandomAccess, head: Uint8Array, position: number): boolean {
  if (head.length >= NAME_HEAP_HEADER_BYTES && startsWith(head, "HEAP\0\0\0\0"))
    return hasEndlessFreeList(access, head);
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
