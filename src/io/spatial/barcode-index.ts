// Finds cells by barcode. For the 11 million bins of Visium HD, a Map would need every key as a string, and a gigabyte.
const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

const mixed = (hash: number) => Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) >>> 0;

function hashText(text: string): number {
  let hash = FNV_OFFSET;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), FNV_PRIME);
  return mixed(hash);
}

function spells(text: string, bytes: Uint8Array): boolean {
  if (text.length !== bytes.length) return false;
  for (let at = 0; at < bytes.length; at++) if (text.charCodeAt(at) !== bytes[at]) return false;
  return true;
}

/** A hash table with linear probing, at most half full. */
export class BarcodeIndex {
  readonly #barcodes: readonly string[];
  /** Each is a cell, or -1. */
  readonly #slots: Int32Array;
  readonly #shift: number;

  constructor(barcodes: readonly string[]) {
    this.#barcodes = barcodes;
    this.#shift = Math.clz32(2 * barcodes.length + 1);
    const slots = new Int32Array(2 ** (32 - this.#shift)).fill(-1);
    for (let cell = 0; cell < barcodes.length; cell++) {
      const barcode = barcodes[cell];
      let slot = hashText(barcode) >>> this.#shift;
      while (slots[slot] >= 0 && barcodes[slots[slot]] !== barcode) slot = (slot + 1) & (slots.length - 1);
      if (slots[slot] < 0) slots[slot] = cell;
    }
    this.#slots = slots;
  }

  /** The first cell with this barcode, or -1. */
  find(barcode: string): number {
    const slots = this.#slots;
    let slot = hashText(barcode) >>> this.#shift;
    while (slots[slot] >= 0 && this.#barcodes[slots[slot]] !== barcode) slot = (slot + 1) & (slots.length - 1);
    return slots[slot];
  }

  /** The same for a barcode in UTF-8. */
  findBytes(bytes: Uint8Array): number {
    let hash = FNV_OFFSET;
    for (let at = 0; at < bytes.length; at++) {
      if (bytes[at] > 127) return this.find(new TextDecoder().decode(bytes));
      hash = Math.imul(hash ^ bytes[at], FNV_PRIME);
    }
    const slots = this.#slots;
    let slot = mixed(hash) >>> this.#shift;
    while (slots[slot] >= 0 && !spells(this.#barcodes[slots[slot]], bytes)) slot = (slot + 1) & (slots.length - 1);
    return slots[slot];
  }
}
