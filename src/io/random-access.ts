// Synchronous access to bytes that are not a file on disk.
import { synchronousBlobReader } from "../platform/blobs.ts";
import type { RandomAccess } from "../platform/files.ts";

/** Up to this size a copy is simpler and faster. It is also the size of a copy's pieces. */
const COPIED_BYTES = 1 << 26;
const PAGE_BYTES = 1 << 19;
const CACHED_PAGES = 32;

/** Every page but the last has `pageBytes`. */
export function paged(size: number, pageBytes: number, pageAt: (index: number) => Uint8Array): RandomAccess {
  return {
    size,
    readInto(target, position) {
      let at = position;
      for (const end = Math.min(size, position + target.length); at < end; ) {
        const start = at % pageBytes;
        const part = pageAt(Math.floor(at / pageBytes)).subarray(start, start + end - at);
        target.set(part, at - position);
        at += part.length;
      }
      return at - position;
    },
    close() {},
  };
}

/** Reads pages as they are needed where the runtime can, and otherwise takes a copy. `failure` words a failed read. */
export async function openBlob(blob: Blob, failure: (cause?: unknown) => Error): Promise<RandomAccess> {
  const readNow = blob.size > COPIED_BYTES ? synchronousBlobReader() : undefined;
  const cache = new Map<number, Uint8Array>();
  const pageBytes = readNow ? PAGE_BYTES : COPIED_BYTES;
  const part = (index: number) => blob.slice(index * pageBytes, (index + 1) * pageBytes);
  for (let index = 0; !readNow && index * pageBytes < blob.size; index++) {
    const buffer = await part(index)
      .arrayBuffer()
      .catch((cause) => Promise.reject(failure(cause)));
    cache.set(index, new Uint8Array(buffer));
  }
  const fetchPage = (index: number) => {
    let page: Uint8Array | undefined;
    try {
      page = readNow?.(part(index));
    } catch (cause) {
      throw failure(cause);
    }
    if (page?.length !== part(index).size) throw failure();
    if (cache.size >= CACHED_PAGES) cache.delete(cache.keys().next().value as number);
    cache.set(index, page);
    return page;
  };
  return paged(blob.size, pageBytes, (index) => cache.get(index) ?? fetchPage(index));
}
