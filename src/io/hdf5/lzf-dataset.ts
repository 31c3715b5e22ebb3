// h5wasm lacks h5py's LZF filter, so such a dataset is put together here from its chunks, as the library would give it.

import { startsWith } from "../content.ts";
import { damaged, unsupported } from "../problems.ts";
import { Filter, MAX_CHUNK_BYTES } from "./filters.ts";
import { findLayout, type StoredChunk } from "./layout.ts";
import { alignedTo8, HEAP_HEADER_BYTES, HEAP_SIGNATURE, STRING_BYTES } from "./messages.ts";
import type { Hdf5Node } from "./node.ts";
import type { Texts } from "./values.ts";

export interface Rows {
  from: number;
  to: number;
}

const KNOWN = [[Filter.lzf], [Filter.shuffle, Filter.lzf]]
  .flatMap((ids) => [ids, [...ids, Filter.fletcher32]])
  .map(String);
const CHECKSUM_BYTES = 4;
/** What a string of variable length takes in the library's memory. */
const KEY_BYTES = 4;

const product = (sizes: readonly number[]) => sizes.reduce((total, size) => total * size, 1);

export class LzfDataset {
  readonly #node: Hdf5Node;
  readonly #chunks: Map<number, StoredChunk[]>;
  readonly #chunkShape: number[];
  /** Where an element has strings of variable length, in the library's memory. */
  readonly #keys: number[];
  /** An element's bytes in the file. */
  readonly #width: number;
  readonly #collections = new Map<number, Uint8Array[]>();

  constructor(node: Hdf5Node) {
    const { info, file } = node;
    const members = info.compound_type?.members ?? [{ ...info, offset: 0 }];
    const chunks = findLayout(file.access, node.address)?.chunks;
    this.#node = node;
    this.#chunkShape = info.chunks ?? [];
    this.#keys = members.flatMap(({ vlen, offset }) => (vlen ? offset : [])).sort((a, b) => a - b);
    this.#width = info.size + this.#keys.length * (STRING_BYTES - KEY_BYTES);
    const isBigEndian = node.type === "number" && info.size > 1 && !info.littleEndian;
    const isKnown = KNOWN.includes(String(node.filters.map(({ id }) => id))) && !isBigEndian;
    if (!chunks || !isKnown || product(this.#chunkShape) * this.#width > MAX_CHUNK_BYTES) {
      throw unsupported(
        node.label,
        "is compressed with LZF in a layout that cytosol does not read. Save it with gzip.",
      );
    }
    this.#chunks = chunks;
  }

  read({ from, to }: Rows): [Uint8Array, Texts] {
    const [, ...rest] = this.#node.shape;
    const [step] = this.#chunkShape;
    const stored = new Uint8Array((to - from) * product(rest) * this.#width);
    for (let first = from - (from % step); first < to; first += step) {
      for (const chunk of this.#chunks.get(first) ?? []) {
        const start = [first - from, ...chunk.start.slice(1)];
        this.#node.file.scope.briefly(() => this.#place(this.#decode(chunk), start, stored, [to - from, ...rest]));
      }
    }
    return this.#keys.length > 0 ? this.#withKeys(stored) : [stored, () => ""];
  }

  /** The result lies in the workspace. */
  #decode({ position, bytes, skippedFilters }: StoredChunk): Uint8Array {
    const { scope, access, name } = this.#node.file;
    const applied = this.#node.filters.filter((_, at) => !((skippedFilters >> at) & 1)).map(({ id }) => id);
    const [count, width] = [product(this.#chunkShape), this.#width];
    const inputBytes = Math.max(0, bytes - (applied.includes(Filter.fletcher32) ? CHECKSUM_BYTES : 0));
    const input = scope.reserve(Uint8Array, inputBytes);
    access.readInto(input.view(), position);
    const outputBytes = count * width;
    const output = applied.includes(Filter.lzf) ? scope.reserve(Uint8Array, outputBytes) : input;
    const isWhole =
      output === input
        ? inputBytes === outputBytes
        : scope.call("decompressLzf", { input, inputBytes, output, outputBytes });
    if (!isWhole) throw damaged(name, "a compressed chunk does not decompress");
    if (!applied.includes(Filter.shuffle)) return output.view();
    const out = scope.reserve(Uint8Array, outputBytes + 16 * width);
    scope.call("unshuffle", { planes: output, planeBytes: count, width, count, out });
    return out.view();
  }

  /** Copies what a chunk has of an array of `shape`, in which it begins at `start`. */
  #place(chunk: Uint8Array, start: number[], target: Uint8Array, shape: number[]): void {
    const width = this.#width;
    const copy = (dimension: number, source: number, at: number) => {
      const [size, first] = [this.#chunkShape[dimension], start[dimension]];
      const [low, high] = [Math.max(0, -first), Math.min(size, shape[dimension] - first)];
      const [from, to] = [source * size, at * shape[dimension] + first];
      if (dimension < shape.length - 1)
        for (let index = low; index < high; index++) copy(dimension + 1, from + index, to + index);
      else if (low < high) target.set(chunk.subarray((from + low) * width, (from + high) * width), (to + low) * width);
    };
    copy(0, 0, 0);
  }

  /** In the file a string is its length, the address of a collection in the global heap, and its index there. */
  #withKeys(stored: Uint8Array): [Uint8Array, Texts] {
    const { size } = this.#node.info;
    const bytes = new Uint8Array((stored.length / this.#width) * size);
    const [source, target] = [stored, bytes].map(({ buffer }) => new DataView(buffer));
    for (let element = 0, from = 0; element < bytes.length; element += size) {
      let to = element;
      for (const key of this.#keys) {
        while (to < element + key) bytes[to++] = stored[from++];
        target.setUint32(to, from, true);
        to += KEY_BYTES;
        from += STRING_BYTES;
      }
      while (to < element + size) bytes[to++] = stored[from++];
    }
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    const texts: Texts = (at) => {
      if (source.getUint32(at, true) === 0) return "";
      const text = this.#collection(Number(source.getBigUint64(at + 4, true)))[source.getUint32(at + 12, true)];
      if (!text) throw new Error("a string is missing from its heap");
      return decoder.decode(text);
    };
    return [bytes, texts];
  }

  #collection(position: number): Uint8Array[] {
    const known = this.#collections.get(position);
    if (known) return known;
    const { access } = this.#node.file;
    const head = new Uint8Array(HEAP_HEADER_BYTES);
    if (position < access.size) access.readInto(head, position);
    const size = new DataView(head.buffer).getUint32(8, true);
    if (!startsWith(head, HEAP_SIGNATURE) || position + size > access.size)
      throw new Error("its stored text is garbled");
    const bytes = new Uint8Array(size);
    access.readInto(bytes, position);
    const fields = new DataView(bytes.buffer);
    const objects: Uint8Array[] = [];
    for (let at = HEAP_HEADER_BYTES; at + HEAP_HEADER_BYTES <= size && fields.getUint16(at, true) > 0; ) {
      const [start, length] = [at + HEAP_HEADER_BYTES, fields.getUint32(at + 8, true)];
      objects[fields.getUint16(at, true)] = bytes.subarray(start, start + length);
      at = start + alignedTo8(length);
    }
    this.#collections.set(position, objects);
    return objects;
  }
}
