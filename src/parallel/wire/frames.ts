// Messages as bytes, for sockets and files. A frame is the length of its head (32 bits, little-endian), the head (the
// message as JSON, with the sizes of the packets' parts in place of the parts), the parts, and a checksum: the first
// 16 hex digits of the SHA-256 of head and parts. A file that was cut off loses only its last frame.
import { openFile } from "../../platform/files.ts";
import type { Folder } from "../../platform/folder.ts";
import { type Hash, loadSha256 } from "../../platform/hash.ts";
import type { Packet } from "./format.ts";

const CHECKSUM_BYTES = 16;
/** A smaller frame is joined into one piece, which is written at once. */
const SMALL_BYTES = 1 << 16;

/** Fields that JSON keeps, and packets. */
export type Message = object & { packets?: readonly Packet[] };

function joinIfSmall(pieces: Uint8Array[]): Uint8Array[] {
  const size = pieces.reduce((total, piece) => total + piece.length, 0);
  if (size > SMALL_BYTES) return pieces;
  const joined = new Uint8Array(size);
  let at = 0;
  for (const piece of pieces) {
    joined.set(piece, at);
    at += piece.length;
  }
  return [joined];
}

export class Frames {
  readonly #sha256: () => Hash;

  constructor(sha256: () => Hash) {
    this.#sha256 = sha256;
  }

  static async load(): Promise<Frames> {
    return new Frames(await loadSha256());
  }

  toBytes<Sent extends Message>(message: Sent): Uint8Array[] {
    const sizes = message.packets?.map((packet) => packet.map((part) => part.length));
    const head = new TextEncoder().encode(JSON.stringify({ ...message, packets: sizes }));
    const length = new Uint8Array(4);
    new DataView(length.buffer).setUint32(0, head.length, true);
    const content = [head, ...(message.packets?.flat() ?? [])];
    return joinIfSmall([length, ...content, new TextEncoder().encode(this.#checksum(content))]);
  }

  append<Sent extends Message>(folder: Folder, name: string, message: Sent): void {
    folder.append(name, this.toBytes(message));
  }

  /** A file's whole frames from `position` on, each with the position after it. */
  async *read<Received extends Message>(folder: Folder, name: string, position = 0) {
    if (!folder.has(name)) return;
    const file = await openFile(folder.file(name));
    try {
      for (let at = position; ; ) {
        const parser = this.#parse<Received>();
        let step = parser.next();
        while (!step.done) {
          if (!(step.value >= 0 && at + step.value <= file.size)) return;
          const bytes = new Uint8Array(step.value);
          at += file.readInto(bytes, at);
          step = parser.next(bytes);
        }
        if (!step.value) return;
        yield { message: step.value, end: at };
      }
    } finally {
      file.close();
    }
  }

  /** A function that takes a socket's bytes as they come. */
  receiver<Received extends Message>(onMessage: (message: Received) => void): (bytes: Uint8Array) => void {
    let parser = this.#parse<Received>();
    let wanted = new Uint8Array(parser.next().value as number);
    let filled = 0;
    return (bytes) => {
      for (let at = 0; ; ) {
        const taken = bytes.subarray(at, at + wanted.length - filled);
        wanted.set(taken, filled);
        filled += taken.length;
        at += taken.length;
        if (filled < wanted.length) return;
        let step = parser.next(wanted);
        if (step.done) {
          if (step.value) onMessage(step.value);
          parser = this.#parse();
          step = parser.next();
        }
        wanted = new Uint8Array(step.value as number);
        filled = 0;
      }
    };
  }

  #checksum(content: Uint8Array[]): string {
    const hash = this.#sha256();
    for (const piece of content) hash.update(piece);
    return hash.digest("hex").slice(0, CHECKSUM_BYTES);
  }

  /** Yields how many bytes it needs next. Returns nothing if the frame is damaged. */
  *#parse<Received>(): Generator<number, Received | undefined, Uint8Array> {
    const head = yield new DataView((yield 4).buffer).getUint32(0, true);
    let message: { packets?: number[][] };
    try {
      message = { ...JSON.parse(new TextDecoder().decode(head)) };
    } catch {
      return undefined;
    }
    const packets: Uint8Array[][] = [];
    for (const sizes of message.packets ?? []) {
      const parts: Uint8Array[] = [];
      for (const size of sizes) parts.push(yield size);
      packets.push(parts);
    }
    const checksum = new TextDecoder().decode(yield CHECKSUM_BYTES);
    return checksum === this.#checksum([head, ...packets.flat()]) ? ({ ...message, packets } as Received) : undefined;
  }
}
