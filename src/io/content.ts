// A file's content as a stream, whether or not it is compressed.
import { CytosolError } from "../data/errors.ts";
import { formatBytes } from "../data/format.ts";
import { gunzip } from "../platform/files-gzip.ts";
import { damaged, unsupported } from "./problems.ts";
import { blobFile, type InputFile } from "./source.ts";

const PIECE_BYTES = 1 << 20;
/** Deflate shrinks nothing by more. */
export const MAX_EXPANSION = 1032;
/** Of a file that is held whole: an image, or a list of names. */
const MAX_HELD_BYTES = 2 ** 29;
const MAX_INFLATED_BYTES = 2 ** 32;
const MAX_LINE_BYTES = 2 ** 21;

export function startsWith(bytes: Uint8Array, signature: string): boolean {
  return [...signature].every((character, at) => bytes[at] === character.charCodeAt(0));
}

export async function isGzipped(file: InputFile): Promise<boolean> {
  return startsWith(await file.slice(0, 2), "\x1f\x8b");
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
  if (!(await isGzipped(file))) return yield* stored();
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

async function* streamUpTo(file: InputFile, limit: number): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const piece of streamContent(file)) {
    size += piece.length;
    if (size > limit) {
      throw unsupported(
        file.name,
        `holds more than the limit of ${formatBytes(limit)}. If it is gzipped HDF5, run gunzip on it.`,
      );
    }
    yield piece;
  }
}

async function toBlob(file: InputFile, limit: number): Promise<Blob> {
  const pieces: Blob[] = [];
  for await (const piece of streamUpTo(file, limit)) pieces.push(new Blob([piece as BlobPart]));
  return new Blob(pieces);
}

export async function readAll(file: InputFile): Promise<Uint8Array> {
  return new Uint8Array(await (await toBlob(file, MAX_HELD_BYTES)).arrayBuffer());
}

/** For formats that need random access: a gzipped file is inflated in memory. */
export async function inflated(file: InputFile): Promise<InputFile> {
  if (!(await isGzipped(file))) return file;
  return { ...blobFile(await toBlob(file, MAX_INFLATED_BYTES), file.name), route: file.route };
}

/** The lines of UTF-8 text that are not blank. */
export async function readLines(file: InputFile): Promise<string[]> {
  const decoder = new TextDecoder();
  const lines: string[] = [];
  let rest = "";
  const add = (text: string) => {
    const parts = text.split(/\r\n?|\n/);
    rest = parts.pop() ?? "";
    if (rest.length > MAX_LINE_BYTES) throw damaged(file.name, "it has a line of more than 2 MiB");
    for (const line of parts) if (line.trim() !== "") lines.push(line);
  };
  for await (const piece of streamUpTo(file, MAX_HELD_BYTES)) add(rest + decoder.decode(piece, { stream: true }));
  add(`${rest}${decoder.decode()}\n`);
  return lines;
}
