// Writes a list of numbers as shuffled and deflated chunks, indexed by a version 1 B-tree.
import type { ArrayType, NumberArray } from "../../data/arrays.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { COMPRESSION_LEVEL, deflate } from "../../platform/compress.ts";
import { datasetMessages, type Message, UNDEFINED_ADDRESS, unsigned } from "./messages.ts";
import { elementTypeOf, type Hdf5Writer, type NewDataset } from "./writer.ts";

/** A chunk of 8-byte numbers just fits the library's cache. */
const CHUNK_ELEMENTS = 1 << 17;
/** The library's default, which a superblock of version 0 cannot change. */
const CHILDREN_PER_NODE = 64;
const KEY_BYTES = 24;
const NODE_BYTES = 24 + CHILDREN_PER_NODE * (KEY_BYTES + 8) + KEY_BYTES;
const CHUNKS_UNDER_WAY = 32;
const Filter = { deflate: 1, shuffle: 2 } as const;

/** A list of numbers that is given piece by piece. */
export interface ArrayWriter {
  append(values: NumberArray): void;
  /** Resolves when there is room for more. */
  drain(): Promise<void>;
  finish(): Promise<NewDataset>;
}

/** A chunk or a node, with the elements from `first` up to `end`. `bytes` is the size of its first chunk. */
interface Child {
  position: number;
  bytes: number;
  first: number;
  end: number;
}

const key = (bytes: number, first: number) => [...unsigned(bytes, 8), ...unsigned(first, 8), ...unsigned(0, 8)];

/** Returns the root's address. */
function writeTree(writer: Hdf5Writer, children: Child[], level = 0): number {
  const count = Math.ceil(children.length / CHILDREN_PER_NODE);
  const start = writer.allocate(count * NODE_BYTES);
  const address = (node: number) =>
    node >= 0 && node < count ? unsigned(start + node * NODE_BYTES, 8) : UNDEFINED_ADDRESS;
  const nodes = Array.from({ length: count }, (_, node): Child => {
    const own = children.slice(node * CHILDREN_PER_NODE, (node + 1) * CHILDREN_PER_NODE);
    const { end } = own[own.length - 1];
    const bytes = new Uint8Array(NODE_BYTES);
    bytes.set([
      ...new TextEncoder().encode("TREE\x01"),
      level,
      ...unsigned(own.length, 2),
      ...address(node - 1),
      ...address(node + 1),
      ...own.flatMap((child) => [...key(child.bytes, child.first), ...unsigned(child.position, 8)]),
      ...key(0, end),
    ]);
    writer.writeAt(bytes, start + node * NODE_BYTES);
    return { ...own[0], position: start + node * NODE_BYTES, end };
  });
  return count === 1 ? start : writeTree(writer, nodes, level + 1);
}

function chunkMessages(root: number, chunkElements: number, width: number): Message[] {
  const filter = (id: number, setting: number) => [...unsigned(id, 4), 1, 0, 1, 0, ...unsigned(setting, 8)];
  return [
    { type: 0x05, body: [2, 3, 2, 0] },
    {
      type: 0x0b,
      body: [1, 2, ...unsigned(0, 6), ...filter(Filter.shuffle, width), ...filter(Filter.deflate, COMPRESSION_LEVEL)],
    },
    { type: 0x08, body: [3, 2, 2, ...unsigned(root, 8), ...unsigned(chunkElements, 4), ...unsigned(width, 4)] },
  ];
}

class CompressedArray implements ArrayWriter {
  readonly #scope: Scope;
  readonly #writer: Hdf5Writer;
  readonly #size: number;
  readonly #chunk: NumberArray;
  readonly #elements: Span;
  readonly #planes: Span<Uint8Array>;
  readonly #underWay: Promise<Uint8Array>[] = [];
  readonly #written: Child[] = [];
  #used = 0;

  constructor(scope: Scope, writer: Hdf5Writer, type: ArrayType, size: number) {
    this.#scope = scope;
    this.#writer = writer;
    this.#size = size;
    this.#chunk = new type(Math.min(size, CHUNK_ELEMENTS));
    this.#elements = scope.reserve(type, this.#chunk.length);
    this.#planes = scope.reserve(Uint8Array, this.#chunk.byteLength);
  }

  append(values: NumberArray): void {
    for (let at = 0; at < values.length; ) {
      const part = values.subarray(at, at + this.#chunk.length - this.#used);
      this.#chunk.set(part, this.#used);
      this.#used += part.length;
      at += part.length;
      if (this.#used === this.#chunk.length) this.#compress();
    }
  }

  async drain(left = CHUNKS_UNDER_WAY): Promise<void> {
    for (const pending of this.#underWay.splice(0, this.#underWay.length - left)) {
      const packed = await pending;
      const position = this.#writer.allocate(packed.length);
      const first = this.#written.length * this.#chunk.length;
      this.#writer.writeAt(packed, position);
      this.#written.push({ position, bytes: packed.length, first, end: first + this.#chunk.length });
    }
  }

  async finish(): Promise<NewDataset> {
    if (this.#used > 0) this.#compress();
    await this.drain(0);
    const { type } = this.#elements;
    const [space, datatype] = datasetMessages(elementTypeOf(type), [this.#size], 0, 0);
    const root = writeTree(this.#writer, this.#written);
    return {
      attributes: {},
      messages: [space, datatype, ...chunkMessages(root, this.#chunk.length, type.BYTES_PER_ELEMENT)],
    };
  }

  #compress(): void {
    const { length: count, BYTES_PER_ELEMENT: width } = this.#chunk;
    this.#elements.view().set(this.#chunk.fill(0, this.#used));
    this.#scope.call("shuffleBytes", { elements: this.#elements.as(Uint8Array), width, count, planes: this.#planes });
    const pending = deflate(this.#scope.take(this.#planes) as Uint8Array<ArrayBuffer>);
    // A failure is thrown when its turn comes; until then it must not count as unhandled.
    pending.catch(() => {});
    this.#underWay.push(pending);
    this.#used = 0;
  }
}

function plainArray(writer: Hdf5Writer, type: ArrayType, size: number): ArrayWriter {
  const { dataset, append } = writer.stream(elementTypeOf(type), [size]);
  let buffer = new type(0);
  return {
    append(values) {
      if (values.constructor === type) return append(values);
      if (buffer.length < values.length) buffer = new type(Math.ceil(1.25 * values.length));
      buffer.set(values);
      append(buffer.subarray(0, values.length));
    },
    drain: async () => {},
    finish: async () => dataset,
  };
}

/** Numbers are converted to `type` as they come. */
export function openArray(
  { scope, writer, compress }: { scope: Scope; writer: Hdf5Writer; compress: boolean },
  type: ArrayType,
  size: number,
): ArrayWriter {
  return compress && size > 0 ? new CompressedArray(scope, writer, type, size) : plainArray(writer, type, size);
}
