// The messages of an object header, as the HDF5 file format specification lays them out. All numbers are little-endian.
import { type ElementType, widthOf } from "../matrix/pieces.ts";

/** A boolean is h5py's enum over int8, and a string is UTF-8 in the global heap. */
export type StoredType = ElementType | "boolean" | "string";

export interface Message {
  type: number;
  body: number[];
}

export const UNDEFINED_ADDRESS = [255, 255, 255, 255, 255, 255, 255, 255];
/** A string's length, its heap collection's address, and its index there. */
export const STRING_BYTES = 16;
export const HEAP_SIGNATURE = "GCOL\x01";
/** Of a heap collection, and of each object in it. */
export const HEAP_HEADER_BYTES = 16;

export function unsigned(value: number, bytes: number): number[] {
  return Array.from({ length: bytes }, (_, byte) => Math.floor(value / 256 ** byte) % 256);
}

export function alignedTo8(length: number): number {
  return Math.ceil(length / 8) * 8;
}

export function storedWidth(type: StoredType): number {
  return type === "string" ? STRING_BYTES : type === "boolean" ? 1 : widthOf(type);
}

const padded = (bytes: number[]) => [...bytes, ...unsigned(0, alignedTo8(bytes.length) - bytes.length)];
const utf8 = (text: string) => [...new TextEncoder().encode(text)];

function datatype(type: StoredType): number[] {
  const size = unsigned(storedWidth(type), 4);
  if (type === "string") return [0x19, 1, 1, 0, ...size, ...datatype("u8")];
  if (type === "boolean") {
    return [0x18, 2, 0, 0, ...size, ...datatype("i8"), ...padded(utf8("FALSE\0")), ...padded(utf8("TRUE\0")), 0, 1];
  }
  const bits = 8 * widthOf(type);
  const precision = [...size, 0, 0, ...unsigned(bits, 2)];
  if (!type.startsWith("f")) return [0x10, type.startsWith("i") ? 8 : 0, 0, 0, ...precision];
  const [mantissa, exponent] = type === "f32" ? [23, 8] : [52, 11];
  return [
    0x11,
    0x20,
    bits - 1,
    0,
    ...precision,
    mantissa,
    exponent,
    0,
    mantissa,
    ...unsigned(2 ** (exponent - 1) - 1, 4),
  ];
}

function dataspace(shape: readonly number[]): number[] {
  return [1, shape.length, 0, 0, 0, 0, 0, 0, ...shape.flatMap((size) => unsigned(size, 8))];
}

/** A dataset that lies in one piece, without a fill value. */
export function datasetMessages(
  type: StoredType,
  shape: readonly number[],
  position: number,
  bytes: number,
): Message[] {
  return [
    { type: 0x01, body: dataspace(shape) },
    { type: 0x03, body: datatype(type) },
    { type: 0x05, body: [2, 2, 2, 0] },
    { type: 0x08, body: [3, 1, ...(bytes > 0 ? unsigned(position, 8) : UNDEFINED_ADDRESS), ...unsigned(bytes, 8)] },
  ];
}

/** A group that keeps its links in its header, and remembers their order. */
export function groupMessages(links: readonly (readonly [name: string, address: number])[]): Message[] {
  const noIndexes = [...UNDEFINED_ADDRESS, ...UNDEFINED_ADDRESS, ...UNDEFINED_ADDRESS];
  return [
    { type: 0x02, body: [0, 3, ...unsigned(links.length, 8), ...noIndexes] },
    { type: 0x0a, body: [0, 0] },
    ...links.map(([name, address], order) => {
      const text = utf8(name);
      const body = [1, 0x15, ...unsigned(order, 8), 1, ...unsigned(text.length, 2), ...text, ...unsigned(address, 8)];
      return { type: 0x06, body };
    }),
  ];
}

export function attributeMessage(name: string, type: StoredType, shape: readonly number[], data: Uint8Array): Message {
  const parts = [utf8(`${name}\0`), datatype(type), dataspace(shape)];
  const sizes = parts.flatMap((part) => unsigned(part.length, 2));
  return { type: 0x0c, body: [1, 0, ...sizes, ...parts.flatMap(padded), ...data] };
}

/** Version 1. `undefined` if the messages are too many or too long for it. */
export function objectHeader(messages: Message[], references: number): Uint8Array | undefined {
  if (messages.length > 0xffff || messages.some(({ body }) => alignedTo8(body.length) > 0xffff)) return undefined;
  const all = messages.flatMap(({ type, body }) =>
    padded([...unsigned(type, 2), ...unsigned(alignedTo8(body.length), 2), 0, 0, 0, 0, ...body]),
  );
  const prefix = padded([
    1,
    0,
    ...unsigned(messages.length, 2),
    ...unsigned(references, 4),
    ...unsigned(all.length, 4),
  ]);
  return Uint8Array.from(prefix.concat(all));
}

export const SUPERBLOCK_BYTES = 96;

/** Version 0, after the signature: 8-byte addresses and lengths, and the library's default B-tree ranks. */
export function superblock(root: number, end: number): number[] {
  const addresses = [...unsigned(0, 8), ...UNDEFINED_ADDRESS, ...unsigned(end, 8), ...UNDEFINED_ADDRESS];
  return [
    0,
    0,
    0,
    0,
    0,
    8,
    8,
    0,
    4,
    0,
    16,
    0,
    0,
    0,
    0,
    0,
    ...addresses,
    ...unsigned(0, 8),
    ...unsigned(root, 8),
    ...unsigned(0, 24),
  ];
}
