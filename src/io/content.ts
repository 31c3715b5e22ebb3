// A file's content as a stream, whether or not it is compressed.
import { CytosolError } from "../data/errors.ts";
import { gunzip } from "../platform/files-gzip.ts";
import { damaged } from "./problems.ts";
import type { InputFile } from "./source.ts";

const PIECE_BYTES = 1 << 20;

export function startsWith(bytes: Uint8Array, signature: string): boolean {
  return [...signature].every((character, at) => bytes[at] === character.charCodeAt(0));
}

/** `onProgress` gets the fraction of the stored bytes that have been read. */
export async function* streamContent(
  file: InputFile,
  onProgress?: (fraction: number) => void,
): AsyncGenerator<Uint8Array> {
  const size = await file.size();
  async function* stored() {
    for (let position = 0; position < size; position += PIECE_BYTES) {
      onProgress?.(position / size);
      yield await file.slice(position, PIECE_BYTES);
    }
  }
  if (!startsWith(await file.slice(0, 2), "\x1f\x8b")) return yield* stored();
  try {
    yield* gunzip(stored());
  } catch (error) {
    if (error instanceof CytosolError) throw error;
    throw damaged(file.name, `it does not decompress (${(error as Error).message})`, error);
  }
}

/** The start of the content, for telling formats apart. */
export async function readHead(file: InputFile): Promise<Uint8Array> {
  for await (const piece of streamContent(file)) return piece;
  return new Uint8Array(0);
}

/** The lines of UTF-8 text that are not blank. */
export async function readLines(file: InputFile): Promise<string[]> {
  const decoder = new TextDecoder();
  const lines: string[] = [];
  let rest = "";
  const add = (text: string) => {
    const parts = text.split(/\r\n?|\n/);
    rest = parts.pop() ?? "";
    for (const line of parts) if (line.trim() !== "") lines.push(line);
  };
  for await (const piece of streamContent(file)) add(rest + decoder.decode(piece, { stream: true }));
  add(`${rest}${decoder.decode()}\n`);
  return lines;
}
