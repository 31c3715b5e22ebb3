// Finds where a dataset's bytes lie, which h5wasm does not tell. It knows what the HDF5 file format specification calls
// layout version 3, the default of every library release: contiguous, or chunks in a version 1 B-tree.
import type { RandomAccess } from "../../platform/files.ts";
import { startsWith } from "../content.ts";

export interface StoredChunk {
  position: number;
  bytes: number;
  /** Bit i is set if filter i was not applied to this chunk. */
  skippedFilters: number;
  /** Its first index in each dimension. */
  start: number[];
}

/** Chunks are by their first index in the first dimension. */
export type Layout = { position: number; chunks?: undefined } | { chunks: Map<number, StoredChunk[]> };

const Message = { layout: 0x08, continuation: 0x10 } as const;
const Storage = { contiguous: 1, chunked: 2 } as const;
const MAX_HEADER_BYTES = 1 << 20;
const MAX_HEADER_BLOCKS = 64;

class Fields extends DataView<ArrayBuffer> {
  u64(at: number): number {
    return Number(this.getBigUint64(at, true));
  }

  startsWith(signature: string): boolean {
    return startsWith(new Uint8Array(this.buffer), signature);
  }
}

/** Short at the end of the file, so that reading a field there throws a RangeError. */
function readFields(access: RandomAccess, position: number, length: number): Fields {
  const bytes = new Uint8Array(Math.max(0, Math.min(length, MAX_HEADER_BYTES, access.size - position)));
  if (bytes.length > 0) access.readInto(bytes, position);
  return new Fields(bytes.buffer);
}

/** The first block of an object header's messages. */
function firstBlock(head: Fields, address: number) {
  if (!head.startsWith("OHDR"))
    return { isOld: true, prefix: 8, position: address + 16, bytes: head.getUint32(8, true) };
  const flags = head.getUint8(5);
  const at = 6 + (flags & 0x20 ? 16 : 0) + (flags & 0x10 ? 4 : 0);
  const width = 1 << (flags & 3);
  const bytes = head.getUint32(at, true) % 2 ** (8 * width);
  return { isOld: false, prefix: flags & 4 ? 6 : 4, position: address + at + width, bytes };
}

function findLayoutMessage(access: RandomAccess, address: number): Fields | undefined {
  const { isOld, prefix, ...first } = firstBlock(readFields(access, address, 40), address);
  const blocks = [first];
  for (let index = 0; index < Math.min(blocks.length, MAX_HEADER_BLOCKS); index++) {
    const block = readFields(access, blocks[index].position, blocks[index].bytes);
    for (let at = 0; at + prefix <= block.byteLength; ) {
      const type = block.getUint8(at);
      const size = block.getUint16(at + (isOld ? 2 : 1), true);
      const body = new Fields(block.buffer, at + prefix, size);
      if (type === Message.layout) return body;
      // A later block of the newer header has a signature before its messages and a checksum after them.
      const frame = isOld ? 0 : 4;
      if (type === Message.continuation) blocks.push({ position: body.u64(0) + frame, bytes: body.u64(8) - 2 * frame });
      at += prefix + size;
    }
  }
  return undefined;
}

function readChunkTree(access: RandomAccess, root: number, dimensions: number): Layout | undefined {
  const entryBytes = 16 + 8 * dimensions;
  const chunks = new Map<number, StoredChunk[]>();
  // A Set visits each node once, even if a damaged tree has a cycle.
  const nodes = new Set([root]);
  for (const position of nodes) {
    const head = readFields(access, position, 24);
    if (!head.startsWith("TREE\x01")) return undefined;
    const count = head.getUint16(6, true);
    const entries = readFields(access, position + 24, count * entryBytes);
    for (let at = 0; at < count * entryBytes; at += entryBytes) {
      const child = entries.u64(at + entryBytes - 8);
      const bytes = entries.getUint32(at, true);
      if (head.getUint8(5) > 0) nodes.add(child);
      else if (child + bytes > access.size) return undefined;
      else {
        const start = Array.from({ length: dimensions - 1 }, (_, dimension) => entries.u64(at + 8 + 8 * dimension));
        if (!chunks.has(start[0])) chunks.set(start[0], []);
        chunks.get(start[0])?.push({ position: child, bytes, skippedFilters: entries.getUint32(at + 4, true), start });
      }
    }
  }
  return { chunks };
}

/** `undefined` for any other layout, and for anything that looks wrong: the library then reads it, or says why not. */
export function findLayout(access: RandomAccess, address: number): Layout | undefined {
  try {
    const superblock = readFields(access, 0, 16);
    const hasLongAddresses = superblock.getUint16(superblock.getUint8(8) < 2 ? 13 : 9) === 0x0808;
    const message = hasLongAddresses ? findLayoutMessage(access, address) : undefined;
    if (!message || message.getUint8(0) < 3) return undefined;
    if (message.getUint8(1) === Storage.contiguous) return { position: message.u64(2) };
    if (message.getUint8(0) !== 3 || message.getUint8(1) !== Storage.chunked) return undefined;
    return readChunkTree(access, message.u64(3), message.getUint8(2));
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
