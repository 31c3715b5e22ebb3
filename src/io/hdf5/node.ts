import type { Metadata as TypeInfo } from "h5wasm";
import type { ArrayType, NumberArray } from "../../data/arrays.ts";
import type { CytosolError } from "../../data/errors.ts";
import { describe, formatBytes } from "../../data/format.ts";
import type { ElementType } from "../matrix/pieces.ts";
import { badFile, unsupported } from "../problems.ts";
import type { Hdf5File } from "./file.ts";

/** HDF5's datatype classes. */
const Class = { integer: 0, float: 1, string: 3, compound: 6, enum: 8 } as const;
export const Filter = { deflate: 1, shuffle: 2 } as const;
/** The library's own filters have ids below this. */
const FIRST_PLUGIN = 256;
/** What is read at once must fit the library's heap. */
const MAX_READ_BYTES = 2 ** 30;
const SLICE_BYTES = 2 ** 23;
/** The longest typed array of Node 20. */
const MAX_ARRAY_BYTES = 2 ** 32;
/** Deflate shrinks nothing by more. */
const MAX_EXPANSION = 1032;
const MAX_DIMENSION = 2 ** 31 - 1;

export const ARRAY_TYPES: Partial<Record<ElementType, ArrayType>> = {
  u8: Uint8Array,
  u16: Uint16Array,
  u32: Uint32Array,
  i8: Int8Array,
  i16: Int16Array,
  i32: Int32Array,
  f32: Float32Array,
  f64: Float64Array,
};

export type Attribute = string | number | boolean | null | Attribute[];

function splitFixed(bytes: Uint8Array, width: number): string[] {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const whole = bytes.length < 2 ** 28 ? decoder.decode(bytes) : "";
  return Array.from({ length: bytes.length / width }, (_, index) => {
    const start = index * width;
    let end = start;
    while (end < start + width && bytes[end] !== 0) end++;
    return whole.length === bytes.length ? whole.slice(start, end) : decoder.decode(bytes.subarray(start, end));
  });
}

/** A group or dataset. */
export class Hdf5Node {
  readonly file: Hdf5File;
  /** Without a leading slash. */
  readonly path: string;
  readonly isGroup: boolean;
  #info: TypeInfo | undefined;
  #names: string[] | undefined;
  #attributeNames: string[] | undefined;

  constructor(file: Hdf5File, path: string, isGroup: boolean) {
    this.file = file;
    this.path = path;
    this.isGroup = isGroup;
  }

  get name(): string {
    return this.path.slice(this.path.lastIndexOf("/") + 1);
  }

  /** For messages. */
  get label(): string {
    return `${this.file.name} (${this.path})`;
  }

  inconsistent(problem: string): CytosolError {
    const subject = this.path || "its root";
    return badFile(this.file.name, `is inconsistent: ${subject} ${problem}. Export or download it again.`);
  }

  /** In the order of creation where the file records that. */
  names(): string[] {
    this.#names ??= this.isGroup ? this.#call((module, id, path) => module.get_names(id, path, false)) : [];
    return this.#names;
  }

  /** A member. Soft links and links to other files are not followed. */
  get(name: string): Hdf5Node | undefined {
    if (!this.names().includes(name)) return undefined;
    const path = this.path ? `${this.path}/${name}` : name;
    return this.#call((module, id) => {
      const type = module.get_type(id, `/${path}`);
      const isGroup = type === module.H5G_GROUP;
      return isGroup || type === module.H5G_DATASET ? new Hdf5Node(this.file, path, isGroup) : undefined;
    });
  }

  require(name: string): Hdf5Node {
    const node = this.get(name);
    if (!node) throw this.inconsistent(`has no member ${describe(name)}`);
    return node;
  }

  children(): Hdf5Node[] {
    return this.names().flatMap((name) => this.get(name) ?? []);
  }

  attribute(name: string): Attribute | undefined {
    this.#attributeNames ??= this.#call((module, id, path) => module.get_attribute_names(id, path));
    if (!this.#attributeNames.includes(name)) return undefined;
    return this.#call((_, id, path) => {
      const attribute = new this.file.library.Attribute(id, path, name);
      return attribute.metadata.total_size === 0 ? [] : attribute.json_value;
    });
  }

  /** Where its header lies in the file. Two links to one object have the same. */
  get address(): number {
    const reference = this.#call((module, id, path) => module.create_object_reference(id, path));
    return Number(new DataView(Uint8Array.from(reference).buffer).getBigUint64(0, true));
  }

  get info(): TypeInfo {
    if (this.isGroup) throw this.inconsistent("is a group, where an array is expected");
    this.#info ??= this.#call((module, id, path) => module.get_dataset_metadata(id, path));
    return this.#info;
  }

  get filters(): { id: number; name: string }[] {
    return this.#call((module, id, path) => module.get_dataset_filters(id, path));
  }

  /** Empty for a scalar. */
  get shape(): number[] {
    return this.info.shape ?? [0];
  }

  get length(): number {
    return this.shape.reduce((product, size) => product * size, 1);
  }

  get type(): "group" | "number" | "boolean" | "string" | "compound" | "other" {
    if (this.isGroup) return "group";
    const { type, enum_type } = this.info;
    if (type === Class.enum && enum_type?.nmembers === 2 && enum_type.members.TRUE === 1) return "boolean";
    if (type === Class.integer || type === Class.float || type === Class.enum) return "number";
    return type === Class.string ? "string" : type === Class.compound ? "compound" : "other";
  }

  get elementType(): ElementType {
    if (this.type !== "number" && this.type !== "boolean") throw this.inconsistent("does not hold numbers");
    const { type, signed, size } = this.info;
    const name = `${type === Class.float ? "f" : signed ? "i" : "u"}${size * 8}`;
    if (/^([iu](8|16)|[iuf](32|64))$/.test(name)) return name as ElementType;
    throw unsupported(this.label, `holds numbers of ${size * 8} bits. Save it with float32 or int32 values.`);
  }

  /** Checks the stated size of a matrix. */
  dimensions(stated: unknown): [number, number] {
    const sizes = Array.from((stated ?? []) as ArrayLike<number>);
    const isSize = (size: number) => Number.isInteger(size) && size >= 0 && size <= MAX_DIMENSION;
    if (sizes.length !== 2 || !sizes.every(isSize)) throw this.inconsistent(`has the shape ${describe(sizes)}`);
    return [sizes[0], sizes[1]];
  }

  /** All values. 64-bit integers become floats. */
  numbers(): NumberArray {
    const type = this.elementType;
    const { buffer } = this.#allBytes();
    const arrayType = ARRAY_TYPES[type];
    if (arrayType) return new arrayType(buffer, 0, this.length);
    const low = new Uint32Array(buffer);
    const high = type === "i64" ? new Int32Array(buffer) : low;
    const values = new Float64Array(buffer);
    for (let i = 0; i < values.length; i++) values[i] = high[2 * i + 1] * 2 ** 32 + low[2 * i];
    return values;
  }

  /** All values as text. It is taken for UTF-8 also where the file says ASCII, as many writers do. */
  strings(): string[] {
    if (this.type !== "string") return Array.from(this.numbers(), String);
    const { vlen, size } = this.info;
    if (!vlen) return this.withBytes((bytes) => splitFixed(bytes, size));
    const { Module } = this.file.library;
    return this.withBytes(({ buffer, byteOffset, length }) => {
      const texts = Array.from(new Uint32Array(buffer, byteOffset, length / 4), (text) => Module.UTF8ToString(text));
      if (length > 0) Module.reclaim_vlen_memory(this.file.id, `/${this.path}`, "", BigInt(byteOffset));
      return texts;
    });
  }

  /** The fields of a compound dataset. */
  fields(): [string, Attribute[]][] {
    this.#checkReadable(this.length * this.info.size);
    const value = this.#call((_, id, path) => new this.file.library.Dataset(id, path).json_value);
    const rows = (this.shape.length > 0 ? value : [value]) as Attribute[][];
    return (this.info.compound_type?.members ?? []).map(({ name }, field) => [name, rows.map((row) => row[field])]);
  }

  /** Lends out the little-endian bytes of everything, or of some indices of the first dimension. */
  withBytes<Result>(use: (bytes: Uint8Array) => Result, rows?: { from: number; to: number }): Result {
    const count = rows ? [rows.to - rows.from, ...this.shape.slice(1)] : this.shape;
    const length = count.reduce((product, size) => product * size, this.info.size);
    this.#checkReadable(length);
    const slab = (values: number[]) => (rows ? values.map(BigInt) : null);
    const offset = count.map((_, dimension) => (dimension === 0 ? (rows?.from ?? 0) : 0));
    return this.#call((module, id, path) => {
      const address = module._malloc(length + 1) >>> 0;
      if (address === 0) throw new Error("the HDF5 library is out of memory");
      try {
        const strides = slab(count.map(() => 1));
        if (length > 0) module.get_dataset_data(id, path, slab(count), slab(offset), strides, BigInt(address));
        return use(module.HEAPU8.subarray(address, address + length));
      } finally {
        module._free(address);
      }
    });
  }

  /** In slices, which keeps the library's heap small. */
  #allBytes(): Uint8Array<ArrayBuffer> {
    const total = this.length * this.info.size;
    if (total <= SLICE_BYTES) return this.withBytes((bytes) => bytes.slice());
    this.#checkReadable(total, MAX_ARRAY_BYTES);
    const all = new Uint8Array(total);
    const [rows] = this.shape;
    const step = Math.max(Math.ceil((SLICE_BYTES * rows) / total), this.info.chunks?.[0] ?? 0);
    for (let from = 0; from < rows; from += step) {
      this.withBytes((bytes) => all.set(bytes, from * (total / rows)), { from, to: Math.min(rows, from + step) });
    }
    return all;
  }

  #checkReadable(bytes: number, limit = MAX_READ_BYTES): void {
    const plugin = this.filters.find(({ id }) => id >= FIRST_PLUGIN);
    if (plugin) {
      const filter = plugin.name || plugin.id;
      throw unsupported(this.label, `is compressed with the ${filter} filter. Save it with gzip or no compression.`);
    }
    if (bytes > this.file.access.size * MAX_EXPANSION) throw this.inconsistent("claims more than the file can hold");
    if (bytes > limit) {
      throw unsupported(
        this.label,
        `has ${formatBytes(bytes)}, above the limit of ${formatBytes(limit)}. Save without it.`,
      );
    }
  }

  #call<Result>(work: (module: Hdf5File["library"]["Module"], id: bigint, path: string) => Result): Result {
    const { library, id, guard } = this.file;
    return guard(this.path || "its root", () => work(library.Module, id, `/${this.path}`));
  }
}
