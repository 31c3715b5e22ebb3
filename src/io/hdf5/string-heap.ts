// HDF5's global heap, where strings of variable length lie in numbered slots of collections.
import { alignedTo8, HEAP_HEADER_BYTES, HEAP_SIGNATURE, STRING_BYTES } from "./messages.ts";

const COLLECTION_BYTES = 1 << 16;
const MAX_OBJECTS = 0xffff;
const MAX_BYTES_PER_UNIT = 3;

interface Space {
  allocate(bytes: number): number;
  writeAt(bytes: Uint8Array, position: number): void;
}

export class StringHeap {
  readonly #space: Space;
  readonly #encoder = new TextEncoder();
  #bytes = new Uint8Array(0);
  #fields = new DataView(this.#bytes.buffer);
  #position = 0;
  #used = 0;
  #count = 0;

  constructor(space: Space) {
    this.#space = space;
  }

  /** Stores strings, and returns the references that stand for them in a dataset or attribute. */
  add(texts: readonly string[]): Uint8Array {
    const references = new DataView(new ArrayBuffer(texts.length * STRING_BYTES));
    for (const [index, text] of texts.entries()) {
      // The free space that ends a collection has a header too.
      const room = 2 * HEAP_HEADER_BYTES + alignedTo8(MAX_BYTES_PER_UNIT * text.length);
      if (this.#used + room > this.#bytes.length || this.#count === MAX_OBJECTS) this.#startCollection(room);
      const { written } = this.#encoder.encodeInto(text, this.#bytes.subarray(this.#used + HEAP_HEADER_BYTES));
      this.#fields.setUint16(this.#used, ++this.#count, true);
      this.#fields.setUint32(this.#used + 8, written, true);
      this.#used += HEAP_HEADER_BYTES + alignedTo8(written);
      const at = index * STRING_BYTES;
      references.setUint32(at, written, true);
      references.setBigUint64(at + 4, BigInt(this.#position), true);
      references.setUint32(at + 12, this.#count, true);
    }
    return new Uint8Array(references.buffer);
  }

  /** Writes the collection that is being filled. */
  flush(): void {
    if (this.#bytes.length === 0) return;
    this.#fields.setUint32(this.#used + 8, this.#bytes.length - this.#used, true);
    this.#space.writeAt(this.#bytes, this.#position);
  }

  #startCollection(room: number): void {
    this.flush();
    this.#bytes = new Uint8Array(Math.max(COLLECTION_BYTES, HEAP_HEADER_BYTES + room));
    this.#fields = new DataView(this.#bytes.buffer);
    this.#encoder.encodeInto(HEAP_SIGNATURE, this.#bytes);
    this.#fields.setUint32(8, this.#bytes.length, true);
    this.#position = this.#space.allocate(this.#bytes.length);
    this.#used = HEAP_HEADER_BYTES;
    this.#count = 0;
  }
}
