// Synchronous access to bytes that are not a file on disk.
import { synchronousBlobReader } from "../platform/blobs.ts";
import type { RandomAccess } from "../platform/files.ts";

/** Up to this size a copy is simpler and faster. It is also the size of a copy's pieces. */
const COPIED_BYTES = 1 << 26;
const PAGE_BYTES = 1 << 21;
const SMALL_PAGE_BYTES = 1 << 14;
const CACHED_PAGES = 512;
/** Names and tables mostly lie before or after the matrix, so this share of each end is fetched first. */
const END_SHARE = 1 / 16;
const MAX_END_BYTES = COPIED_BYTES / 2;

type Failure = (cause?: unknown) => Error;

interface HeldPage {
  users: number;
  done: Promise<void>;
  bytes?: Uint8Array;
}

const pageOf = (blob: Blob, pageBytes: number, index: number) => blob.slice(index * pageBytes, (index + 1) * pageBytes);

async function fetchPage(blob: Blob, pageBytes: number, index: number): Promise<Uint8Array> {
  return new Uint8Array(await pageOf(blob, pageBytes, index).arrayBuffer());
}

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

async function copyOf(blob: Blob, failure: Failure): Promise<RandomAccess> {
  const pages: Uint8Array[] = [];
  for (let index = 0; index * COPIED_BYTES < blob.size; index++)
    pages.push(await fetchPage(blob, COPIED_BYTES, index).catch((cause) => Promise.reject(failure(cause))));
  return paged(blob.size, COPIED_BYTES, (index) => pages[index]);
}

/** A file's structure is read in many small, scattered parts, which come from a few cached pages. */
function readerAtOnce(blob: Blob, readNow: (part: Blob) => Uint8Array, failure: Failure): RandomAccess["readInto"] {
  const read = (part: Blob) => {
    let bytes: Uint8Array;
    try {
      bytes = readNow(part);
    } catch (cause) {
      throw failure(cause);
    }
    if (bytes.length !== part.size) throw failure();
    return bytes;
  };
  const cache = new Map<number, Uint8Array>();
  const small = paged(blob.size, SMALL_PAGE_BYTES, (index) => {
    const page = cache.get(index) ?? read(pageOf(blob, SMALL_PAGE_BYTES, index));
    if (cache.set(index, page).size > CACHED_PAGES) cache.delete(cache.keys().next().value as number);
    return page;
  });
  return (target, position) => {
    if (target.length <= SMALL_PAGE_BYTES) return small.readInto(target, position);
    const wanted = blob.slice(position, position + target.length);
    return paged(wanted.size, PAGE_BYTES, (index) => read(pageOf(wanted, PAGE_BYTES, index))).readInto(target, 0);
  };
}

/** Serves what has been fetched ahead, and leaves the rest to `readAtOnce`, which on a page is many times slower. */
function streamed(blob: Blob, readAtOnce: RandomAccess["readInto"]): Required<RandomAccess> {
  const held = new Map<number, HeldPage>();
  const fetched = paged(blob.size, PAGE_BYTES, (index) => held.get(index)?.bytes as Uint8Array);
  const pagesOf = (position: number, length: number) => {
    const first = Math.floor(position / PAGE_BYTES);
    return Array.from({ length: Math.ceil((position + length) / PAGE_BYTES) - first }, (_, at) => first + at);
  };
  const hold = (index: number) => {
    const keep = (bytes: Uint8Array) => {
      if (bytes.length === pageOf(blob, PAGE_BYTES, index).size) page.bytes = bytes;
    };
    const page: HeldPage = held.get(index) ?? {
      users: 0,
      done: fetchPage(blob, PAGE_BYTES, index).then(keep, () => {}),
    };
    held.set(index, page);
    page.users++;
    return { index, page };
  };
  return {
    size: blob.size,
    readInto(target, position) {
      const isHeld = pagesOf(position, target.length).every((index) => held.get(index)?.bytes);
      return isHeld ? fetched.readInto(target, position) : readAtOnce(target, position);
    },
    fetchAhead(position, length) {
      const pages = pagesOf(position, length).map(hold);
      return {
        done: Promise.all(pages.map(({ page }) => page.done)),
        release() {
          for (const { index, page } of pages) if (--page.users === 0) held.delete(index);
        },
      };
    },
    close: () => held.clear(),
  };
}

/** Reads parts as they are needed where the runtime can, and otherwise takes a copy. `failure` words a failed read. */
export async function openBlob(blob: Blob, failure: Failure): Promise<RandomAccess> {
  const readNow = blob.size > COPIED_BYTES ? synchronousBlobReader() : undefined;
  if (!readNow) return copyOf(blob, failure);
  const access = streamed(blob, readerAtOnce(blob, readNow, failure));
  const end = Math.min(MAX_END_BYTES, Math.floor(END_SHARE * blob.size));
  await Promise.all([0, blob.size - end].map((position) => access.fetchAhead(position, end).done));
  return access;
}
