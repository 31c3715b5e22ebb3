import type { Metadata as TypeInfo } from "h5wasm";
import type { NumberArray } from "../../data/arrays.ts";
import { concatColumns } from "../../data/column.ts";
import type { CytosolError } from "../../data/errors.ts";
import { describe, formatBytes } from "../../data/format.ts";
import { MAX_EXPANSION } from "../content.ts";
import type { ElementType } from "../matrix/pieces.ts";
import { badFile, unsupported } from "../problems.ts";
import type { Hdf5File } from "./file.ts";
import { Filter } from "./filters.ts";
import { LzfDataset, type Rows } from "./lzf-dataset.ts";
import { type Field, kindOf, numberTypeOf, readField, readTexts, type Texts, toNumbers } from "./values.ts";

/** The library's own filters have ids below this. */
const FIRST_PLUGIN = 256;
/** What is read at once must fit the library's heap. */
const MAX_READ_BYTES = 2 ** 30;
const SLICE_BYTES = 2 ** 23;
/** The longest typed array of Node 20. */
const MAX_ARRAY_BYTES = 2 ** 32;
const MAX_DIMENSION = 2 ** 31 - 1;

export type Attribute = string | number | boolean | null | Attribute[];

/** A group or dataset. */
export class Hdf5Node {
  readonly file: Hdf5File;
  /** Without a leading slash. */
  readonly path: string;
  readonly isGroup: boolean;
  #info: TypeInfo | undefined;
  #filters: { id: number; name: string }[] | undefined;
  #lzf: LzfDataset | undefined;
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

  hasAttribute(name: string): boolean {
    this.#attributeNames ??= this.#call((module, id, path) => module.get_attribute_names(id, path));
    return this.#attributeNames.includes(name);
  }

  attribute(name: string): Attribute | undefined {
    if (!this.hasAttribute(name)) return undefined;
    return this.#call((_, id, path) => {
      const attribute = new this.file.library.Attribute(id, path, name);
      const { total_size: length, size } = attribute.metadata;
      if (length * size > this.file.access.size) throw this.inconsistent("has an attribute larger than the file");
      return length === 0 ? [] : attribute.json_value;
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
    this.#filters ??= this.#call((module, id, path) => module.get_dataset_filters(id, path));
    return this.#filters;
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
    return kindOf(this.info);
  }

  get elementType(): ElementType {
    if (this.type !== "number" && this.type !== "boolean") throw this.inconsistent("does not hold numbers");
    const type = numberTypeOf(this.info);
    if (type) return type;
    throw unsupported(this.label, `holds numbers of ${this.info.size * 8} bits. Save it with float32 or int32 values.`);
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
    return toNumbers(this.#allBytes(), type);
  }

  /** All values as text. It is taken for UTF-8 also where the file says ASCII, as many writers do. */
  strings(): string[] {
    if (this.type !== "string") return Array.from(this.numbers(), String);
    const parts = this.#inSlices((bytes, texts) =>
      readTexts(bytes, this.info.size, { ...this.info, offset: 0 }, texts),
    );
    return parts.length === 1 ? parts[0] : ([] as string[]).concat(...parts);
  }

  /** The fields of a compound dataset. Those that are neither numbers nor text are left out. */
  fields(): Field[] {
    const members = this.info.compound_type?.members ?? [];
    const parts = this.#inSlices((bytes, texts) =>
      members.map((member) => readField(bytes, this.info.size, member, texts)),
    );
    return parts[0].flatMap((field, at) =>
      field ? { ...field, values: concatColumns(parts.map((part) => part[at]?.values ?? 0)) as Field["values"] } : [],
    );
  }

  /**
   * Lends out the little-endian bytes of everything, or of some indices of the first dimension. A string of variable
   * length is a 32-bit key there, which `texts` looks up.
   */
  withBytes<Result>(use: (bytes: Uint8Array, texts: Texts) => Result, rows?: Rows): Result {
    const count = rows ? [rows.to - rows.from, ...this.shape.slice(1)] : this.shape;
    const length = count.reduce((product, size) => product * size, this.info.size);
    this.#checkReadable(length);
    if (length > 0 && this.filters.some(({ id }) => id === Filter.lzf)) {
      this.#lzf ??= new LzfDataset(this);
      const lzf = this.#lzf;
      return this.file.guard(this.path, () => use(...lzf.read(rows ?? { from: 0, to: this.shape[0] })));
    }
    const slab = (values: number[]) => (rows ? values.map(BigInt) : null);
    const offset = count.map((_, dimension) => (dimension === 0 ? (rows?.from ?? 0) : 0));
    return this.#call((module, id, path) => {
      const address = module._malloc(length + 1) >>> 0;
      if (address === 0) throw new Error("the HDF5 library is out of memory");
      const strides = slab(count.map(() => 1));
      if (length > 0) module.get_dataset_data(id, path, slab(count), slab(offset), strides, BigInt(address));
      const result = use(module.HEAPU8.subarray(address, address + length), (text) => {
        const value = module.UTF8ToString(text);
        module._free(text);
        return value;
      });
      module._free(address);
      return result;
    });
  }

  /** Refuses a dataset that is larger than any compression could have made it. */
  checkClaim(): void {
    const isPossible = this.length * this.info.size <= this.file.access.size * MAX_EXPANSION;
    if (!isPossible) throw this.inconsistent("claims more than the file can hold");
  }

  /** Slices keep the library's heap small. */
  #inSlices<Part>(use: (bytes: Uint8Array, texts: Texts, start: number) => Part): Part[] {
    const total = this.length * this.info.size;
    this.#checkReadable(total, MAX_ARRAY_BYTES);
    if (total <= SLICE_BYTES || this.shape.length === 0)
      return [this.withBytes((bytes, texts) => use(bytes, texts, 0))];
    const [rows] = this.shape;
    const chunk = this.info.chunks?.[0] || 1;
    const step = chunk * Math.ceil((SLICE_BYTES * rows) / total / chunk);
    return Array.from({ length: Math.ceil(rows / step) }, (_, slice) => {
      const from = slice * step;
      return this.withBytes((bytes, texts) => use(bytes, texts, from * (total / rows)), {
        from,
        to: Math.min(rows, from + step),
      });
    });
  }

  #allBytes(): Uint8Array<ArrayBuffer> {
    this.#checkReadable(this.length * this.info.size, MAX_ARRAY_BYTES);
    const all = new Uint8Array(this.length * this.info.size);
    this.#inSlices((bytes, _, start) => all.set(bytes, start));
    return all;
  }

  #checkReadable(bytes: number, limit = MAX_READ_BYTES): void {
    const plugin = this.filters.find(({ id }) => id >= FIRST_PLUGIN && id !== Filter.lzf);
    if (plugin) {
      const filter = plugin.name || plugin.id;
      throw unsupported(
        this.label,
        `is compressed with the ${filter} filter. Save it with gzip, LZF or no compression.`,
      );
    }
    this.checkClaim();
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
