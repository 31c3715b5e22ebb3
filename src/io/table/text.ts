// Text in the encodings and line endings that people save it with.
import { formatBytes } from "../../data/format.ts";
import { startsWith, streamContent } from "../content.ts";
import { unsupported } from "../problems.ts";
import type { InputFile } from "../source.ts";

/** A string can hold little more. */
export const MAX_TABLE_BYTES = 500 * 2 ** 20;
const SAMPLED_BYTES = 512;
/** The characters that Windows-1252 has at 0x80 to 0x9f, which some releases of Node decode as Latin-1. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

const strictUtf8 = /* @__PURE__ */ new TextDecoder("utf-8", { fatal: true });

/** By its byte-order mark, or by the zeros in every other byte of Latin text. */
export function utf16Encoding(head: Uint8Array): string | undefined {
  if (startsWith(head, "\xff\xfe")) return "utf-16le";
  if (startsWith(head, "\xfe\xff")) return "utf-16be";
  const sample = head.subarray(0, SAMPLED_BYTES);
  const [even, odd] = [0, 1].map((parity) => sample.filter((byte, at) => byte === 0 && at % 2 === parity).length);
  if (Math.min(even, odd) > 0 || Math.max(even, odd) < Math.max(2, 0.4 * sample.length)) return undefined;
  return odd > 0 ? "utf-16le" : "utf-16be";
}

function decodeBytes(bytes: Uint8Array, encoding: string | undefined): string {
  if (encoding) return new TextDecoder(encoding).decode(bytes);
  try {
    return strictUtf8.decode(bytes);
  } catch {
    const text = new TextDecoder("windows-1252").decode(bytes);
    return text.replace(/[\x80-\x9f]/g, (character) => WINDOWS_1252[character.charCodeAt(0) - 0x80]);
  }
}

/** Text that looks the same must be the same, or one label would make two groups. DOS ended files with Ctrl-Z. */
export function uniformText(text: string): string {
  return text
    .normalize("NFC")
    .replace(/[\u00a0\u2009\u202f]/g, " ")
    .replace(/[\u200b\ufeff]/g, "")
    .replaceAll("\x1a", "")
    .replace(/\r+\n|\r/g, "\n");
}

/** UTF-8 if it is that, and otherwise Windows-1252. */
export function decodeText(bytes: Uint8Array, encoding?: string): string {
  return uniformText(decodeBytes(bytes, encoding));
}

export function tooLarge(name: string) {
  return unsupported(name, `holds over ${formatBytes(MAX_TABLE_BYTES)}, too much for a table. Give counts to read().`);
}

/** All of a file's content, decompressed. */
export async function readContent(file: InputFile, onProgress?: (fraction: number) => void) {
  const pieces: BlobPart[] = [];
  let size = 0;
  for await (const piece of streamContent(file, onProgress)) {
    size += piece.length;
    if (size > MAX_TABLE_BYTES) throw tooLarge(file.name);
    pieces.push(piece as BlobPart);
  }
  return new Uint8Array(await new Blob(pieces).arrayBuffer());
}
