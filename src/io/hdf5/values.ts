// Turns the bytes of a dataset's elements into numbers and text.
import type { Metadata as TypeInfo } from "h5wasm";
import type { ArrayType, NumberArray } from "../../data/arrays.ts";
import type { ElementType } from "../matrix/pieces.ts";

type CompoundMember = TypeInfo & { name: string; offset: number };

/** HDF5's datatype classes. */
const Class = { integer: 0, float: 1, string: 3, compound: 6, enum: 8 } as const;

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

/** The string behind a key. Each may be asked for once. */
export type Texts = (key: number) => string;

export interface Field {
  name: string;
  /** The values in a row: above 1 where the field is an array. */
  width: number;
  values: NumberArray | string[] | boolean[];
}

export function kindOf({ type, enum_type }: TypeInfo): "number" | "boolean" | "string" | "compound" | "other" {
  if (type === Class.enum && enum_type?.nmembers === 2 && enum_type.members.TRUE === 1) return "boolean";
  if (type === Class.integer || type === Class.float || type === Class.enum) return "number";
  return type === Class.string ? "string" : type === Class.compound ? "compound" : "other";
}

export function numberTypeOf({ type, signed, size }: TypeInfo): ElementType | undefined {
  const name = `${type === Class.float ? "f" : signed ? "i" : "u"}${size * 8}`;
  return /^([iu](8|16)|[iuf](32|64))$/.test(name) ? (name as ElementType) : undefined;
}

/** In place. 64-bit integers become floats. */
export function toNumbers({ buffer }: Uint8Array<ArrayBuffer>, type: ElementType): NumberArray {
  const arrayType = ARRAY_TYPES[type];
  if (arrayType) return new arrayType(buffer, 0, buffer.byteLength / arrayType.BYTES_PER_ELEMENT);
  const low = new Uint32Array(buffer);
  const high = type === "i64" ? new Int32Array(buffer) : low;
  const values = new Float64Array(buffer);
  for (let i = 0; i < values.length; i++) values[i] = high[2 * i + 1] * 2 ** 32 + low[2 * i];
  return values;
}

/** One string from each element of `stride` bytes. Those of fixed length end at their first NUL. */
export function readTexts(
  bytes: Uint8Array,
  stride: number,
  { offset, size, vlen }: Pick<CompoundMember, "offset" | "size" | "vlen">,
  texts: Texts,
): string[] {
  const strings = new Array<string>(bytes.length / stride);
  const keys = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const whole = vlen || size < stride ? "" : decoder.decode(bytes);
  for (let index = 0, start = offset; index < strings.length; index++, start += stride) {
    let end = start;
    while (!vlen && end < start + size && bytes[end] !== 0) end++;
    if (vlen) strings[index] = texts(keys.getUint32(start, true));
    else
      strings[index] =
        whole.length === bytes.length ? whole.slice(start, end) : decoder.decode(bytes.subarray(start, end));
  }
  return strings;
}

/** One member of each compound element of `stride` bytes. */
export function readField(bytes: Uint8Array, stride: number, member: CompoundMember, texts: Texts): Field | undefined {
  const { name, offset, size, array_type: item = member } = member;
  if (offset < 0 || offset + size > stride) throw new Error("a field lies outside its record");
  if (kindOf(member) === "string") return { name, width: 1, values: readTexts(bytes, stride, member, texts) };
  const kind = kindOf(item);
  const type = numberTypeOf(item);
  if (!type || (kind !== "number" && kind !== "boolean")) return undefined;
  const packed = new Uint8Array((bytes.length / stride) * size);
  for (let at = 0, start = offset; at < packed.length; start += stride) {
    for (let byte = 0; byte < size; byte++) packed[at++] = bytes[start + byte];
  }
  const values = toNumbers(packed, type);
  return { name, width: size / item.size, values: kind === "boolean" ? Array.from(values, Boolean) : values };
}
