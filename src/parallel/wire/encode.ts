import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { Matrix } from "../../data/matrix.ts";
import { Key } from "../../data/require.ts";
import { errorFields, errorType } from "./errors.ts";
import { ARRAY_TYPES, FORMAT, PART_BYTES, type Packet, SHAPES, type Token } from "./format.ts";
import { describeMatrices } from "./matrices.ts";

/** A JSON part ends after about this many characters. */
const TEXT_CHARACTERS = 2 ** 20;
const NUMBER_CHARACTERS = 16;

const utf8 = /* @__PURE__ */ new TextEncoder();

/** The format that a fingerprint's stream names, which stays when `FORMAT` is raised. */
const CANONICAL_FORMAT = 1;

/** A later release adds options to the history, and names itself in the metadata. Neither is other data. */
function withoutProvenance(data: Dataset): Dataset {
  const { [Key.version]: release, ...metadata } = data.metadata;
  return data.with({ history: [], metadata });
}

function definedByName(object: object): [string, unknown][] {
  const entries = Object.entries(object).filter(([, value]) => value !== undefined);
  return entries.sort(([a], [b]) => (a < b ? -1 : 1));
}

class Writer {
  readonly matrices: Matrix[] = [];
  readonly #subject: string;
  readonly #isCanonical: boolean;
  readonly #parts: Uint8Array[] = [];
  /** The number of each object met so far, so that one met again stays one object. */
  readonly #seen = new Map<object, number>();
  readonly #path: (string | number)[] = [];
  #tokens: Token[] = [];
  #bytes: Uint8Array[] = [];
  #characters = 0;
  #errorDepth = 0;
  #instanceDepth = 0;

  constructor(subject: string, isCanonical = false) {
    this.#subject = subject;
    this.#isCanonical = isCanonical;
  }

  write(section: "value" | "matrices", value: unknown): Packet {
    this.#token([section, this.#isCanonical ? CANONICAL_FORMAT : FORMAT]);
    this.#value(value);
    this.#flush();
    return this.#parts;
  }

  #flush(): void {
    this.#parts.push(utf8.encode(JSON.stringify(this.#tokens)));
    for (const bytes of this.#bytes) this.#parts.push(bytes);
    this.#tokens = [];
    this.#bytes = [];
    this.#characters = 0;
  }

  #token(token: Token): void {
    if (this.#characters > TEXT_CHARACTERS) this.#flush();
    this.#tokens.push(token);
    this.#characters += typeof token === "string" ? token.length + 1 : NUMBER_CHARACTERS;
  }

  #value(value: unknown): void {
    if (value === null || typeof value === "string" || typeof value === "boolean") this.#token(value);
    else if (Object.is(value, -0)) this.#token(["number", "-0"]);
    else if (typeof value === "number") this.#token(Number.isFinite(value) ? value : ["number", String(value)]);
    else if (typeof value === "bigint") this.#token(["bigint", String(value)]);
    else if (value === undefined) this.#token(["undefined"]);
    else if (typeof value !== "object") this.#refuse(value);
    else if (this.#keepsIdentity && this.#seen.has(value)) this.#token(["again", this.#seen.get(value)]);
    else this.#object(value);
  }

  #field(name: string | number, value: unknown): void {
    this.#path.push(name);
    this.#value(value);
    this.#path.pop();
  }

  /** Which arrays a Dataset or a Table shares among its parts is no part of its value. */
  get #keepsIdentity(): boolean {
    return !this.#isCanonical || this.#instanceDepth === 0;
  }

  #open(value: object, token: Token): void {
    if (this.#keepsIdentity) this.#seen.set(value, this.#seen.size);
    this.#token(token);
  }

  #object(value: object): void {
    const prototype = Object.getPrototypeOf(value);
    if (Array.isArray(value) || value instanceof Set) {
      const items = Array.isArray(value) ? value : [...value];
      this.#open(value, [items === value ? "Array" : "Set", items.length]);
      for (let index = 0; index < items.length; index++) this.#field(index, items[index]);
    } else if (value instanceof Map || prototype === null || Object.getPrototypeOf(prototype) === null) {
      const entries = value instanceof Map ? [...value] : (this.#isCanonical ? definedByName : Object.entries)(value);
      this.#open(value, [value instanceof Map ? "Map" : prototype ? "Object" : "record", entries.length]);
      for (const [key, item] of entries) {
        this.#value(key);
        this.#field(typeof key === "string" ? key : describe(key), item);
      }
    } else if (value instanceof Matrix) {
      this.#open(value, ["Matrix", this.matrices.push(value) - 1]);
    } else if (value instanceof Error) {
      this.#error(value);
    } else if (value instanceof ArrayBuffer) {
      this.#binary(value, "ArrayBuffer", { buffer: value, byteOffset: 0, byteLength: value.byteLength });
    } else if (ArrayBuffer.isView(value)) {
      const tag: string = Reflect.get(value, Symbol.toStringTag);
      if (tag === "DataView" || tag in ARRAY_TYPES) this.#binary(value, tag, value);
      else this.#refuse(value);
    } else {
      this.#instance(value);
    }
  }

  #binary(value: object, tag: string, { buffer, byteOffset, byteLength }: ArrayBufferView): void {
    this.#open(value, [tag, byteLength]);
    for (let at = 0; at < byteLength; at += PART_BYTES)
      this.#bytes.push(new Uint8Array(buffer, byteOffset + at, Math.min(PART_BYTES, byteLength - at)));
  }

  #error(error: Error): void {
    this.#open(error, ["Error", errorType(error)]);
    this.#errorDepth++;
    this.#value(errorFields(error));
    this.#errorDepth--;
  }

  #instance(value: object): void {
    const found = Object.entries(SHAPES).find(([, { type }]) => value instanceof type);
    if (found) {
      this.#open(value, [found[0]]);
      const shown = this.#isCanonical && value instanceof Dataset ? withoutProvenance(value) : value;
      this.#instanceDepth++;
      this.#value(found[1].split(shown as never));
      this.#instanceDepth--;
    } else {
      this.#refuse(value);
    }
  }

  #refuse(value: unknown): void {
    // An error must get through whatever hangs on it.
    if (this.#errorDepth > 0) {
      this.#token(`[${describe(value)}]`);
      return;
    }
    const path = this.#path.map((key) => (typeof key === "number" ? `[${key}]` : `.${key}`)).join("");
    throw new CytosolError(
      "NOT_PORTABLE",
      `${this.#subject}${path} is ${describe(value)}, which cannot pass to or from a worker. Use plain objects, arrays, typed arrays, Maps, Sets, or cytosol's own classes.`,
    );
  }
}

/**
 * The value's own stream, and the matrices that it refers to by number. A canonical stream is only for hashing: it
 * leaves out the order of an object's keys, keys that are undefined, and a Dataset's history and release.
 */
export function encodeApart(value: unknown, subject: string, { canonical = false } = {}) {
  const writer = new Writer(subject, canonical);
  return { body: writer.write("value", value), matrices: writer.matrices };
}

/** The parts are views of the value's own buffers. `subject` names the value in an error. */
export async function encode(value: unknown, subject: string): Promise<Packet> {
  const { body, matrices } = encodeApart(value, subject);
  if (matrices.length === 0) return body;
  return [...new Writer(subject).write("matrices", await describeMatrices(matrices)), ...body];
}
