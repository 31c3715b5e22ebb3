// Writes HDF5 files in the oldest and plainest form: arrays lie in one piece each, so they stream straight to the disk.
// h5wasm is of no use here, since it cannot write booleans, which AnnData needs.
import { arrayType, type NumberArray } from "../../data/arrays.ts";
import { CytosolError } from "../../data/errors.ts";
import type { WriteAt } from "../../platform/files.ts";
import type { ElementType } from "../matrix/pieces.ts";
import { HDF5_SIGNATURE } from "./file.ts";
import {
  alignedTo8,
  attributeMessage,
  datasetMessages,
  groupMessages,
  type Message,
  objectHeader,
  type StoredType,
  SUPERBLOCK_BYTES,
  storedWidth,
  superblock,
} from "./messages.ts";
import { StringHeap } from "./string-heap.ts";
import { ARRAY_TYPES } from "./values.ts";

export type Attributes = Record<string, string | boolean | readonly string[] | BigInt64Array>;

export interface NewDataset {
  attributes: Attributes;
  messages: Message[];
  members?: undefined;
}

/** An object that is a member twice is stored once. */
export interface NewGroup {
  attributes: Attributes;
  members: Map<string, NewObject>;
}

export type NewObject = NewDataset | NewGroup;

type Values = NumberArray | BigInt64Array;

const bytesOf = (values: Values) => new Uint8Array(values.buffer, values.byteOffset, values.byteLength);

export function elementTypeOf(type: object): ElementType {
  const entry = Object.entries(ARRAY_TYPES).find(([, known]) => known === type);
  return (entry?.[0] ?? (type === BigInt64Array ? "i64" : "u8")) as ElementType;
}

/** Arrays are written as they are made, and the tree that holds them by `finish`. */
export class Hdf5Writer {
  readonly writeAt: WriteAt;
  readonly #heap = new StringHeap(this);
  #end = SUPERBLOCK_BYTES;

  constructor(writeAt: WriteAt) {
    this.writeAt = writeAt;
  }

  allocate(bytes: number): number {
    const position = this.#end;
    this.#end += alignedTo8(bytes);
    return position;
  }

  /** A dataset whose values are then given to `append`, all of them and in order. */
  stream(type: StoredType, shape: readonly number[]): { dataset: NewDataset; append(values: Values): void } {
    const bytes = shape.reduce((product, size) => product * size, storedWidth(type));
    let position = this.allocate(bytes);
    return {
      dataset: { attributes: {}, messages: datasetMessages(type, shape, position, bytes) },
      append: (values) => {
        this.writeAt(bytesOf(values), position);
        position += values.byteLength;
      },
    };
  }

  numbers(values: Values, shape: readonly number[] = [values.length]): NewDataset {
    return this.#whole(values instanceof BigInt64Array ? "i64" : elementTypeOf(arrayType(values)), shape, values);
  }

  booleans(values: readonly unknown[], shape: readonly number[] = [values.length]): NewDataset {
    return this.#whole("boolean", shape, Uint8Array.from(values, Number));
  }

  strings(values: readonly string[], shape: readonly number[] = [values.length]): NewDataset {
    return this.#whole("string", shape, this.#heap.add(values));
  }

  /** Returns the file's size. */
  finish(root: NewGroup): number {
    const references = new Map<NewObject, number>([[root, 1]]);
    for (const object of references.keys()) {
      for (const member of object.members?.values() ?? []) references.set(member, (references.get(member) ?? 0) + 1);
    }
    const addresses = new Map<NewObject, number>();
    const place = (object: NewObject, path: string): number => {
      const known = addresses.get(object);
      if (known !== undefined) return known;
      const own = object.members
        ? groupMessages([...object.members].map(([name, member]) => [name, place(member, `${path}/${name}`)]))
        : object.messages;
      const header = objectHeader([...own, ...this.#attributeMessages(object)], references.get(object) ?? 1);
      if (!header) {
        throw new CytosolError(
          "BAD_DATA",
          `${path} is too large for HDF5, which allows 4,000 columns in a table and 65,000 members in a group. Use a Matrix.`,
        );
      }
      const address = this.allocate(header.length);
      this.writeAt(header, address);
      addresses.set(object, address);
      return address;
    };
    const rootAddress = place(root, "");
    this.#heap.flush();
    const signature = [...HDF5_SIGNATURE].map((character) => character.charCodeAt(0));
    this.writeAt(Uint8Array.from([...signature, ...superblock(rootAddress, this.#end)]), 0);
    return this.#end;
  }

  #whole(type: StoredType, shape: readonly number[], values: Values): NewDataset {
    const { dataset, append } = this.stream(type, shape);
    append(values);
    return dataset;
  }

  #attributeMessages({ attributes }: NewObject): Message[] {
    return Object.entries(attributes).map(([name, value]) => {
      if (typeof value === "boolean") return attributeMessage(name, "boolean", [], Uint8Array.of(Number(value)));
      if (value instanceof BigInt64Array) return attributeMessage(name, "i64", [value.length], bytesOf(value));
      const shape = typeof value === "string" ? [] : [value.length];
      return attributeMessage(name, "string", shape, this.#heap.add([value].flat()));
    });
  }
}
