// The compressions that R writes, as streams.
import { CytosolError } from "../../data/errors.ts";
import { gunzip } from "../../platform/files-gzip.ts";
import { startsWith } from "../content.ts";
import { damaged } from "../problems.ts";
import type { InputFile } from "../source.ts";

type Pieces = AsyncGenerator<Uint8Array>;

const PIECE_BYTES = 1 << 20;
const SIGNATURE_BYTES = 16;
/** More than any compressed bzip2 block takes. */
const BZIP2_BLOCK_BYTES = 1 << 21;
/** zstd's decoder hands over all that its input holds at once, which can be 32,768 times as much. */
const ZSTD_STEP_BYTES = 1 << 12;

export function joinBytes(first: Uint8Array, second: Uint8Array): Uint8Array {
  if (first.length === 0) return second;
  const bytes = new Uint8Array(first.length + second.length);
  bytes.set(first);
  bytes.set(second, first.length);
  return bytes;
}

async function* bunzip2(input: Pieces): Pieces {
  const { default: decoder } = await import("unbzip2-stream/lib/bzip2.js");
  let bytes: Uint8Array = new Uint8Array(0);
  const reader = { at: 0, held: 0, word: 0 };
  const bits = (count: number | null): number => {
    if (count === null) return bits(reader.held);
    if (count > 24) return (bits(count - 16) << 16) | bits(16);
    for (; reader.held < count; reader.held += 8) {
      if (reader.at === bytes.length) throw new Error("it ends early");
      reader.word = (reader.word << 8) | bytes[reader.at++];
    }
    reader.held -= count;
    return (reader.word >>> reader.held) & ((1 << count) - 1);
  };
  const refill = async () => {
    while (bytes.length - reader.at < BZIP2_BLOCK_BYTES) {
      const { done, value } = await input.next();
      if (done) break;
      bytes = joinBytes(bytes.subarray(reader.at), value);
      reader.at = 0;
    }
    return reader.at < bytes.length;
  };
  const output = { bytes: new Uint8Array(PIECE_BYTES), used: 0, full: [] as Uint8Array[] };
  const flush = () => {
    output.full.push(output.bytes.slice(0, output.used));
    output.used = 0;
  };
  const write = (byte: number) => {
    output.bytes[output.used++] = byte;
    if (output.used === PIECE_BYTES) flush();
  };
  // Parallel compressors write one stream after another.
  while (await refill()) {
    const work = new Int32Array(100_000 * decoder.header(bits));
    for (let sum: number | null = 0; sum !== null; await refill()) {
      sum = decoder.decompress(bits, write, work, work.length, sum);
      flush();
      yield* output.full.splice(0);
    }
  }
}

async function* unxz(input: Pieces): Pieces {
  const library = await import("xz-decompress");
  const { XzReadableStream } = library.default ?? library;
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>) => {
    const { done, value } = await input.next();
    if (done) controller.close();
    else controller.enqueue(value);
  };
  const reader = new XzReadableStream(new ReadableStream({ pull }, { highWaterMark: 0 })).getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    await reader.cancel().catch(() => {});
  }
}

async function* unzstd(input: Pieces): Pieces {
  const { Decompress } = await import("fzstd");
  const output: Uint8Array[] = [];
  const decoder = new Decompress((piece) => output.push(piece));
  for await (const piece of input) {
    for (let at = 0; at < piece.length; at += ZSTD_STEP_BYTES) {
      decoder.push(piece.subarray(at, at + ZSTD_STEP_BYTES));
      yield* output.splice(0);
    }
  }
  decoder.push(new Uint8Array(0), true);
  yield* output;
}

/** `ratio` is above the most that one stored byte can stand for. */
const GZIP = { signature: "\x1f\x8b", ratio: 1033, decode: gunzip };
const CODECS = [
  GZIP,
  { signature: "BZh", ratio: 2_000_000, decode: bunzip2 },
  { signature: "\xfd7zXZ\0", ratio: 10_000, decode: unxz },
  { signature: "\x28\xb5\x2f\xfd", ratio: 33_000, decode: unzstd },
];

async function peek(source: Pieces): Promise<{ head: Uint8Array; pieces: Pieces }> {
  let head: Uint8Array = new Uint8Array(0);
  while (head.length < SIGNATURE_BYTES) {
    const { done, value } = await source.next();
    if (done) break;
    head = joinBytes(head, value);
  }
  async function* pieces() {
    yield head;
    yield* source;
  }
  return { head, pieces: pieces() };
}

export interface Content {
  /** The first bytes, which `pieces` has too. */
  readonly head: Uint8Array;
  readonly pieces: Pieces;
  /** The content cannot be longer. */
  readonly maxBytes: number;
  close(): Promise<void>;
}

/** Also takes off a gzip around R's own compression, as GEO adds. `onProgress` gets the fraction of the file read. */
export async function openContent(file: InputFile, onProgress?: (fraction: number) => void): Promise<Content> {
  const size = await file.size();
  async function* stored() {
    for (let position = 0; position < size; position += PIECE_BYTES) {
      onProgress?.(position / size);
      yield await file.slice(position, PIECE_BYTES);
    }
  }
  async function* explained(pieces: Pieces) {
    try {
      yield* pieces;
    } catch (error) {
      if (error instanceof CytosolError) throw error;
      // The decoders' own messages would mean nothing to a user.
      throw damaged(file.name, "it does not decompress, or fails its checksum", error);
    }
  }
  const stages: Pieces[] = [stored()];
  const close = async () => {
    for (const stage of stages.toReversed()) await stage.return(undefined);
  };
  try {
    let content = await peek(stages[0]);
    let maxBytes = size;
    while (stages.length < 3) {
      const codec = CODECS.find(({ signature }) => startsWith(content.head, signature));
      if (!codec) break;
      stages.push(explained(codec.decode(content.pieces)));
      content = await peek(stages[stages.length - 1]);
      maxBytes *= codec.ratio;
      if (codec !== GZIP) break;
    }
    return { ...content, maxBytes, close };
  } catch (error) {
    await close();
    throw error;
  }
}
