import type { ArrayType, NumberArray } from "../data/arrays.ts";
import { CytosolError } from "../data/errors.ts";
import { formatBytes } from "../data/format.ts";
import type { Pointer } from "./arguments.ts";
import { STATIC_BYTES, WORDS } from "./job.ts";

const PAGE = 1 << 16;
const MAX_PAGES = 1 << 16;
export const WORKSPACE_BYTES = PAGE * MAX_PAGES;
/** Growing makes every thread refresh its view, so it is done in steps of 16 MiB. */
const GROWTH_PAGES = 256;
/** A cache line: allocations start on one, and leave one spare so that vector loads may overshoot. */
export const LINE = 64;
const FIRST_ADDRESS = STATIC_BYTES + WORDS * Int32Array.BYTES_PER_ELEMENT;

/** The bytes that an allocation takes, with its spare line. */
export function footprint(bytes: number): number {
  return (Math.ceil(bytes / LINE) + 1) * LINE;
}

/** An array in the workspace. It is valid until its scope ends. */
export class Span<Elements extends NumberArray = NumberArray> implements Pointer<Elements> {
  declare readonly elements?: Elements;
  readonly type: ArrayType<Elements>;
  readonly address: number;
  readonly length: number;
  readonly #memory: WebAssembly.Memory;

  constructor(memory: WebAssembly.Memory, type: ArrayType<Elements>, address: number, length: number) {
    this.#memory = memory;
    this.type = type;
    this.address = address;
    this.length = length;
  }

  /** The live values, in shared memory. Use `Scope.take` for anything that outlives the scope. */
  view(): Elements {
    return new this.type(this.#memory.buffer, this.address, this.length);
  }

  slice(from: number, to: number = this.length): Span<Elements> {
    if (from < 0 || to < from || to > this.length)
      throw new RangeError(`${from} to ${to} is not within ${this.length}`);
    return new Span(this.#memory, this.type, this.address + from * this.type.BYTES_PER_ELEMENT, to - from);
  }

  /** The same memory as another element type. */
  as<Other extends NumberArray>(type: ArrayType<Other>): Span<Other> {
    const length = Math.floor((this.length * this.type.BYTES_PER_ELEMENT) / type.BYTES_PER_ELEMENT);
    return new Span(this.#memory, type, this.address, length);
  }
}

export function noAddressSpace(cause: unknown): CytosolError {
  return new CytosolError(
    "OUT_OF_MEMORY",
    "Could not reserve address space for WebAssembly memory. If virtual memory is limited (ulimit -v), " +
      "lift the limit or start Node with --disable-wasm-trap-handler.",
    { cause },
  );
}

/** Of limited address space, the rest is left for the data, the workers and the HDF5 library. */
const ADDRESS_SHARE = 1 / 4;

function createMemory(addressSpace: number): { memory: WebAssembly.Memory; maxPages: number } {
  let failure: unknown;
  // Phones and 32-bit browsers refuse to reserve 4 GiB.
  const most = Math.min(MAX_PAGES, Math.floor((ADDRESS_SHARE * addressSpace) / PAGE));
  for (let maximum = most; maximum >= MAX_PAGES / 16; maximum >>= 1) {
    try {
      const initial = Math.ceil(FIRST_ADDRESS / PAGE);
      return { memory: new WebAssembly.Memory({ initial, maximum, shared: true }), maxPages: maximum };
    } catch (error) {
      failure = error;
    }
  }
  throw noAddressSpace(failure);
}

/** The engine's one shared memory, handed out as a stack. */
export class Workspace {
  readonly memory: WebAssembly.Memory;
  readonly #maxPages: number;
  /** The first free address. Setting it back to an earlier value frees everything allocated since. */
  top = FIRST_ADDRESS;
  /** Memory from here up has never been handed out, so it is zero and the system has not had to back it. */
  #untouched = FIRST_ADDRESS;

  constructor(addressSpace: number) {
    ({ memory: this.memory, maxPages: this.#maxPages } = createMemory(addressSpace));
  }

  get freeBytes(): number {
    return this.#maxPages * PAGE - this.top;
  }

  allocate<Elements extends NumberArray>(type: ArrayType<Elements>, length: number, zeroed: boolean): Span<Elements> {
    if (!Number.isSafeInteger(length) || length < 0) throw new RangeError(`cannot allocate ${length} elements`);
    const address = this.top;
    const end = address + footprint(length * type.BYTES_PER_ELEMENT);
    this.#growTo(end);
    if (zeroed) new Float64Array(this.memory.buffer, address, (Math.min(end, this.#untouched) - address) / 8).fill(0);
    this.top = end;
    this.#untouched = Math.max(this.#untouched, end);
    return new Span(this.memory, type, address, length);
  }

  #growTo(bytes: number): void {
    const pages = this.memory.buffer.byteLength / PAGE;
    const needed = Math.ceil(bytes / PAGE);
    if (needed <= pages) return;
    try {
      this.memory.grow(Math.max(needed, Math.min(pages + GROWTH_PAGES, this.#maxPages)) - pages);
    } catch (cause) {
      const limit = needed > MAX_PAGES ? "WebAssembly allows 4 GiB" : "this machine would not give it";
      throw new CytosolError(
        "OUT_OF_MEMORY",
        `This step needs at least ${formatBytes(bytes)} of working memory, and ${limit}. ` +
          "Use fewer cells, genes, neighbours or threads.",
        { cause },
      );
    }
  }
}
