// Reads big-endian words and stretches of bytes from content that arrives in pieces.
import { formatCount } from "../../data/format.ts";
import type { Scope } from "../../engine/scope.ts";
import { type Content, joinBytes } from "./decompress.ts";
import { checkLimit, corrupt, Limit } from "./limits.ts";

export class Stream {
  /** The piece at hand, of which `at` bytes have been read. */
  bytes: Uint8Array = new Uint8Array(0);
  at = 0;
  #before = 0;
  readonly #content: Content;
  readonly #scope: Scope;

  constructor(content: Content, scope: Scope) {
    this.#content = content;
    this.#scope = scope;
  }

  get position(): number {
    return this.#before + this.at;
  }

  /** Refuses a length that the rest of the file cannot hold, however well it is compressed. */
  claim(length: number, bytesEach: number): number {
    if (length < 0 || length * bytesEach > this.#content.maxBytes - this.position) {
      throw corrupt(`it announces ${formatCount(length)} elements, which is more than it can hold`);
    }
    checkLimit(this.position + length * bytesEach, Limit.bytes, "bytes when decompressed");
    return length;
  }

  async word(): Promise<number> {
    while (this.bytes.length - this.at < 4) await this.#advance();
    this.at += 4;
    return wordAt(this.bytes, this.at - 4);
  }

  /** Moves on by `length` bytes, and copies them to `target` if there is one. */
  async pass(length: number, target?: Uint8Array): Promise<void> {
    for (let done = 0; done < length; ) {
      if (this.at === this.bytes.length) await this.#advance();
      const count = Math.min(length - done, this.bytes.length - this.at);
      target?.set(this.bytes.subarray(this.at, this.at + count), done);
      this.at += count;
      done += count;
    }
  }

  async take(length: number): Promise<Uint8Array> {
    checkLimit(this.claim(length, 1), Limit.stringBytes, "bytes in one string");
    const bytes = new Uint8Array(length);
    await this.pass(length, bytes);
    return bytes;
  }

  /** Reads to the end, where the checksum is. */
  async finish(): Promise<void> {
    do this.at = this.bytes.length;
    while (await this.#next());
  }

  async #next(): Promise<boolean> {
    await this.#scope.pause();
    const { done, value } = await this.#content.pieces.next();
    if (done) return false;
    this.#before += this.at;
    this.bytes = joinBytes(this.bytes.subarray(this.at), value);
    this.at = 0;
    checkLimit(this.#before, Limit.bytes, "bytes when decompressed");
    return true;
  }

  async #advance(): Promise<void> {
    if (!(await this.#next())) throw corrupt("it ends in the middle of an object");
  }
}

export function wordAt(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}
