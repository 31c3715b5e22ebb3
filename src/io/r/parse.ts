// R's serialisation in XDR, versions 2 and 3. Nothing has a length in bytes, so even code has to be walked through.
import { expandAltrep } from "./altrep.ts";
import { checkLimit, corrupt, Limit } from "./limits.ts";
import { type NumberReader, widthOf } from "./numbers.ts";
import { endOfPlain } from "./skip.ts";
import type { Stream } from "./stream.ts";
import { readString, readStrings } from "./strings.ts";
import { CELLS, CODE_CELLS, EMPTY, HAS_ATTRIBUTES, HAS_TAG, NAMED, NUMBER_TYPES, Type } from "./types.ts";
import { RList, RNumbers, RObject, RStrings, RSymbol, type RValue } from "./values.ts";

/** What an S4 slot holds in place of NULL. */
const NULL_SLOT = "\x01NULL\x01";

/**
 * Whether long vectors are worth keeping, judged by the slot that they are in. One that was passed over and is
 * needed after all is fetched in a second pass, so a wrong guess only costs time.
 * - "unlessRepeat": not if an earlier one is as long, as the `data` of a Seurat assay is after its `counts`.
 * - "layers": the same for sparse matrices. A dense one is the scaled data.
 * - "skip": no, and the items of lists are dropped for good: cell outlines are dozens of objects for each cell.
 */
type Need = "keep" | "unlessRepeat" | "layers" | "skip";
const UNUSED_SLOTS = new Set(["scale.data", "tools", "neighbors", "SCTModel.list", "molecules", "polygons"]);
const LONG = 1 << 16;

function needInSlot(slot: string, outer: Need): Need {
  if (outer === "skip" || UNUSED_SLOTS.has(slot)) return "skip";
  if (slot === "layers") return "layers";
  return slot === "data" || (outer !== "keep" && ["i", "j", "x"].includes(slot)) ? "unlessRepeat" : "keep";
}

interface Place {
  depth: number;
  need: Need;
  /** The slot `p`, for the `x` that follows it. */
  offsets?: RValue;
}

export function areOffsets(offsets: Float64Array, entries: number): boolean {
  const rise = offsets.every((offset, at) => Number.isInteger(offset) && !(offset > offsets[at + 1]));
  return rise && offsets[0] === 0 && offsets.at(-1) === entries;
}

export class Parser {
  readonly #stream: Stream;
  readonly #numbers: NumberReader;
  readonly #references: RValue[] = [];
  readonly #longVectors = new Set<string>();
  #objects = 0;

  constructor(stream: Stream, numbers: NumberReader) {
    this.#stream = stream;
    this.#numbers = numbers;
  }

  async item(outer: Place = { depth: 0, need: "keep" }, given?: number): Promise<RValue> {
    // Awaiting first also keeps deep nesting off the call stack.
    const flags = await (given ?? this.#stream.word());
    const place = this.#enter(outer);
    const type = flags & 255;
    if (EMPTY.has(type)) return undefined;
    if (CELLS.has(type)) return this.#pairs(flags, place);
    if (type === Type.reference) return this.#reference(flags >>> 8 || (await this.#stream.word()));
    if (type === Type.symbol) return this.#remember(new RSymbol((await readString(this.#stream)) ?? "NA"));
    if (type === Type.environment) return this.#environment(place);
    if (NAMED.has(type)) {
      await this.#stream.word();
      await readStrings(this.#stream, await this.#stream.word());
      return this.#remember(new RObject());
    }
    const value = await this.#body(flags, place, outer.offsets);
    if (flags & HAS_ATTRIBUTES || type === Type.altrep) await this.#attributes(value, place);
    return value;
  }

  #enter({ depth, need }: Place): Place {
    checkLimit(depth, Limit.nesting, "levels of nesting");
    return { depth: depth + 1, need };
  }

  #count(): void {
    checkLimit(++this.#objects, Limit.objects, "R objects");
  }

  #remember<Value extends RObject>(value: Value): Value {
    checkLimit(this.#references.push(value), Limit.objects, "R objects");
    return value;
  }

  #reference(index: number): RValue {
    if (index < 1 || index > this.#references.length) throw corrupt("it refers to an object that it does not have");
    return this.#references[index - 1];
  }

  async #length(): Promise<number> {
    const stream = this.#stream;
    const length = await stream.word();
    return length === -1 ? (await stream.word()) * 2 ** 32 + ((await stream.word()) >>> 0) : length;
  }

  async #body(flags: number, place: Place, offsets: RValue): Promise<RObject> {
    const stream = this.#stream;
    const type = flags & 255;
    if (type in NUMBER_TYPES)
      return this.#vector(new RNumbers(NUMBER_TYPES[type], await this.#length()), place, offsets);
    switch (type) {
      case Type.strings:
        return readStrings(stream, await this.#length());
      case Type.string: {
        const text = await readString(stream, flags);
        return new RStrings(1, () => [text]);
      }
      case Type.list:
      case Type.expression:
        return this.#list(await this.#length(), place);
      case Type.altrep: {
        const whole = { ...place, need: "keep" } as const;
        return expandAltrep(await this.item(whole), await this.item(whole));
      }
      case Type.raw:
      case Type.complex:
      case Type.special:
      case Type.builtin: {
        const width = type === Type.complex ? 16 : 1;
        await stream.pass(width * stream.claim(await this.#length(), width));
        return new RObject();
      }
      case Type.byteCode:
        await stream.word();
        await this.#byteCode(place);
        return new RObject();
      case Type.pointer: {
        const pointer = this.#remember(new RObject());
        await this.item(place);
        await this.item(place);
        return pointer;
      }
      case Type.weakReference:
        return this.#remember(new RObject());
      case Type.s4:
        return new RObject();
      default:
        throw corrupt(`it has an object of the unknown type ${type}`);
    }
  }

  async #list(length: number, place: Place): Promise<RList> {
    const list = new RList();
    for (let left = this.#stream.claim(length, 4); left > 0; left--) {
      if (place.need === "skip") {
        const end = endOfPlain(this.#stream.bytes, this.#stream.at);
        if (end < 0) await this.item(place);
        else this.#stream.at = end;
      } else {
        this.#count();
        list.items.push(await this.item(place));
      }
    }
    return list;
  }

  async #vector(vector: RNumbers, { need }: Place, p: RValue): Promise<RNumbers> {
    this.#stream.claim(vector.length, widthOf(vector));
    vector.position = this.#stream.position;
    let keep = true;
    if (vector.length >= LONG) {
      const key = `${vector.type} ${vector.length}`;
      keep = need === "keep" || (need === "unlessRepeat" && !this.#longVectors.has(key));
      this.#longVectors.add(key);
    }
    const starts = p instanceof RNumbers && need !== "skip" && p.chunks ? p.values() : undefined;
    const offsets = starts && areOffsets(starts, vector.length) ? starts : undefined;
    await this.#numbers.read(this.#stream, vector, { keep, offsets });
    return vector;
  }

  /** A chain of cells, each with attributes, a tag, a head and a tail. With `areSlots`, the tags guide what is kept. */
  async #pairs(first: number, place: Place, areSlots = false): Promise<RObject> {
    const tags: string[] = [];
    const list = new RList(tags);
    let flags = first;
    for (let offsets: RValue; CELLS.has(flags & 255); flags = await this.#stream.word()) {
      if (flags & HAS_ATTRIBUTES) await this.#attributes(list, place);
      const tag = flags & HAS_TAG ? await this.item(place) : undefined;
      const name = tag instanceof RSymbol ? tag.name : "";
      const slot = { ...place, need: needInSlot(name, place.need), offsets: name === "x" ? offsets : undefined };
      const value = await this.item(areSlots ? slot : place);
      if (name === "p") offsets = value;
      this.#count();
      tags.push(name);
      list.items.push(value instanceof RSymbol && value.name === NULL_SLOT ? undefined : value);
    }
    await this.item(place, flags);
    return (first & 255) === Type.pairlist ? list : new RObject();
  }

  async #attributes(owner: RObject, outer: Place): Promise<void> {
    const flags = await this.#stream.word();
    const place = this.#enter(outer);
    const list = CELLS.has(flags & 255) ? await this.#pairs(flags, place, true) : await this.item(place, flags);
    if (list instanceof RList) owner.attributes = new Map(list.tags?.map((tag, at) => [tag, list.items[at]]));
  }

  async #environment(place: Place): Promise<RObject> {
    const tags: string[] = [];
    const environment = this.#remember(new RList(tags));
    await this.#stream.word();
    await this.item(place);
    const frame = await this.item(place);
    const table = await this.item(place);
    for (const bucket of [frame, ...(table instanceof RList ? table.items : [])]) {
      if (!(bucket instanceof RList) || bucket === environment) continue;
      for (const [at, tag] of bucket.tags?.entries() ?? []) {
        this.#count();
        tags.push(tag);
        environment.items.push(bucket.items[at]);
      }
    }
    await this.#attributes(environment, place);
    return environment;
  }

  /** The instructions, and then constants, each after its type. */
  async #byteCode(outer: Place): Promise<void> {
    const place = this.#enter(outer);
    await this.item(place);
    for (let left = this.#stream.claim(await this.#stream.word(), 8); left > 0; left--) {
      const type = await this.#stream.word();
      await (type === Type.byteCode ? this.#byteCode(place) : this.#codeCells(type, place));
    }
  }

  /** The calls among those constants have a form of their own, in which cells can be shared. */
  async #codeCells(first: number, outer: Place): Promise<void> {
    const stream = this.#stream;
    const place = this.#enter(outer);
    for (let type = first; CODE_CELLS.has(type); type = await stream.word()) {
      if (type === Type.sharedCell || type === Type.newSharedCell) await stream.word();
      if (type === Type.sharedCell) return;
      if (type === Type.newSharedCell) type = await stream.word();
      if (type === Type.callWithAttributes || type === Type.pairWithAttributes) await this.item(place);
      await this.item(place);
      await this.#codeCells(await stream.word(), place);
    }
    await this.item(place);
  }
}
