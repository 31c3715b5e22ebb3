import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { blankError, type errorFields } from "./errors.ts";
import { ARRAY_TYPES, FORMAT, type Packet, SHAPES, type Token } from "./format.ts";
import { type MatrixList, reviveMatrices } from "./matrices.ts";

const utf8 = /* @__PURE__ */ new TextDecoder();

export function laterRelease(what: string): CytosolError {
  return new CytosolError(
    "UNSUPPORTED_FORMAT",
    `${what} was written by a later release of cytosol. Upgrade to read it.`,
  );
}

function define(target: object, name: string, value: unknown, enumerable = true): void {
  Object.defineProperty(target, name, { value, enumerable, writable: true, configurable: true });
}

class Reader {
  readonly #packet: Packet;
  #part = 0;
  #tokens: Token[] = [];
  #position = 0;
  #objects: unknown[] = [];
  #matrices: Matrix[] = [];

  constructor(packet: Packet) {
    this.#packet = packet;
  }

  read(): unknown {
    const [section, format] = this.#token() as [string, number];
    if (format > FORMAT) throw laterRelease("A value");
    this.#objects = [];
    if (section === "value") return this.#value();
    this.#matrices = reviveMatrices(this.#value() as MatrixList);
    return this.read();
  }

  #token(): Token {
    if (this.#position === this.#tokens.length) {
      this.#tokens = JSON.parse(utf8.decode(this.#packet[this.#part++]));
      this.#position = 0;
    }
    return this.#tokens[this.#position++];
  }

  #keep<Value>(value: Value): Value {
    this.#objects.push(value);
    return value;
  }

  #value(): unknown {
    const token = this.#token();
    if (!Array.isArray(token)) return token;
    const [tag, detail] = token;
    const size = Number(detail);
    switch (tag) {
      case "undefined":
        return undefined;
      case "number":
        return size;
      case "bigint":
        return BigInt(String(detail));
      case "again":
        return this.#objects[size];
      case "Matrix":
        return this.#keep(this.#matrices[size]);
      case "Array":
        return this.#fill<unknown[]>([], size, (array) => array.push(this.#value()));
      case "Set":
        return this.#fill(new Set(), size, (set) => set.add(this.#value()));
      case "Map":
        return this.#fill(new Map(), size, (map) => map.set(this.#value(), this.#value()));
      case "Object":
      case "record":
        return this.#fill(tag === "record" ? Object.create(null) : {}, size, (object) =>
          define(object, this.#value() as string, this.#value()),
        );
      case "Error":
        return this.#fill(blankError(String(detail)), 1, (error) => {
          for (const field of this.#value() as ReturnType<typeof errorFields>) define(error, ...field);
        });
      case "ArrayBuffer":
        return this.#keep(this.#buffer(size));
      case "DataView":
        return this.#keep(new DataView(this.#buffer(size)));
      default:
        if (!Object.hasOwn(ARRAY_TYPES, tag)) return this.#instance(tag);
        return this.#keep(new ARRAY_TYPES[tag as keyof typeof ARRAY_TYPES](this.#buffer(size)));
    }
  }

  #fill<Container>(container: Container, size: number, add: (container: Container) => unknown): Container {
    this.#keep(container);
    for (let index = 0; index < size; index++) add(container);
    return container;
  }

  #buffer(size: number): ArrayBuffer {
    const buffer = new ArrayBuffer(size);
    for (let at = 0; at < size; ) {
      const part = this.#packet[this.#part++];
      new Uint8Array(buffer, at, part.length).set(part);
      at += part.length;
    }
    return buffer;
  }

  #instance(tag: string): unknown {
    if (!Object.hasOwn(SHAPES, tag)) throw laterRelease(`A value of the type ${describe(tag)}`);
    const number = this.#objects.push(undefined) - 1;
    this.#objects[number] = SHAPES[tag].join(this.#value() as never);
    return this.#objects[number];
  }
}

/** The value shares no memory with the packet. */
export function decode<Value = unknown>(packet: Packet): Value {
  return new Reader(packet).read() as Value;
}
