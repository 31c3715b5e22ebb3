// Finds cells by barcode. For the 11 million bins of Visium HD, a Map would need every key as a string, and a gigabyte.
// The time goes to cache misses, so each stage runs over a block of keys, which lets the processor overlap them.
const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;
const BLOCK = 128;

/** Text, or its bytes if they are all ASCII. */
export type Barcode = string | Uint8Array;

function hashOf(key: Barcode): number {
  let hash = FNV_OFFSET;
  if (typeof key === "string")
    for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), FNV_PRIME);
  else for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key[at], FNV_PRIME);
  return Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d);
}

function isSame(text: string, key: Barcode): boolean {
  if (typeof key === "string") return text === key;
  for (let at = 0; at < key.length; at++) if (text.charCodeAt(at) !== key[at]) return false;
  return text.length === key.length;
}

/** A hash table with linear probing, at most half full. */
export class BarcodeIndex {
  readonly #barcodes: readonly string[];
  /** Pairs of a cell, or -1, and its hash. */
  readonly #slots: Int32Array;
  readonly #shift: number;
  /** What `#warm` read, kept so that the reads are not optimised away. */
  readonly #scratch = new Int32Array(BLOCK);

  constructor(barcodes: readonly string[]) {
    this.#barcodes = barcodes;
    this.#shift = Math.clz32(2 * barcodes.length + 1);
    this.#slots = new Int32Array(2 ** (33 - this.#shift)).fill(-1);
    this.#forEachSlot(barcodes, (cell, slot, hash) => {
      if (this.#slots[slot] >= 0) return;
      this.#slots[slot] = cell;
      this.#slots[slot + 1] = hash;
    });
  }

  /** For each key the first cell with that barcode, or -1. */
  find(keys: readonly Barcode[]): Int32Array {
    const cells = new Int32Array(keys.length);
    this.#forEachSlot(keys, (at, slot) => {
      cells[at] = this.#slots[slot];
    });
    return cells;
  }

  /** Visits the slot that has each key, or the free one where it belongs. */
  #forEachSlot(keys: readonly Barcode[], visit: (at: number, slot: number, hash: number) => void): void {
    const slots = this.#slots;
    const hashes = new Int32Array(BLOCK);
    for (let first = 0; first < keys.length; first += BLOCK) {
      const count = Math.min(BLOCK, keys.length - first);
      for (let i = 0; i < count; i++) hashes[i] = hashOf(keys[first + i]);
      this.#warm(hashes, count);
      for (let i = 0; i < count; i++) {
        let slot = this.#probe(2 * (hashes[i] >>> this.#shift), hashes[i]);
        while (slots[slot] >= 0 && !isSame(this.#barcodes[slots[slot]], keys[first + i]))
          slot = this.#probe(slot + 2, hashes[i]);
        visit(first + i, slot, hashes[i]);
      }
    }
  }

  /** The first slot from `start` that is free or has this hash. */
  #probe(start: number, hash: number): number {
    const slots = this.#slots;
    let slot = start & (slots.length - 1);
    while (slots[slot] >= 0 && slots[slot + 1] !== hash) slot = (slot + 2) & (slots.length - 1);
    return slot;
  }

  /** Brings the slots of these hashes, and then their barcodes, into the cache. */
  #warm(hashes: Int32Array, count: number): void {
    const [slots, barcodes, scratch] = [this.#slots, this.#barcodes, this.#scratch];
    for (let i = 0; i < count; i++) scratch[i] = slots[2 * (hashes[i] >>> this.#shift)];
    for (let i = 0; i < count; i++) scratch[i] = slots[this.#probe(2 * (hashes[i] >>> this.#shift), hashes[i])];
    for (let i = 0; i < count; i++) if (scratch[i] >= 0) scratch[i] = barcodes[scratch[i]].charCodeAt(0);
  }
}
