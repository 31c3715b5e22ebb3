// Compression by the runtime's own zlib, which in Node works on other threads.
import { builtin, runtime } from "./runtime.ts";

/** On counts, higher levels take several times as long to save a tenth. */
export const COMPRESSION_LEVEL = 1;
const PIECE_BYTES = 1 << 20;

/** Unlike `Response`, this does not load Node's HTTP client, which reserves a wasm memory of its own. */
export async function transform(
  content: BlobPart,
  through: CompressionStream | DecompressionStream,
): Promise<Uint8Array<ArrayBuffer>> {
  const reader = new Blob([content]).stream().pipeThrough(through).getReader();
  const pieces: BlobPart[] = [];
  for (let next = await reader.read(); !next.done; next = await reader.read()) pieces.push(next.value);
  return new Uint8Array(await new Blob(pieces).arrayBuffer());
}

/** As a zlib stream. It keeps a hold on `bytes` until it is done. */
export async function deflate(bytes: Uint8Array<ArrayBuffer>): Promise<Uint8Array> {
  if (runtime === "browser") return transform(bytes, new CompressionStream("deflate"));
  const zlib = await builtin("zlib");
  return new Promise((resolve, reject) => {
    const options = { level: COMPRESSION_LEVEL, chunkSize: Math.max(64, bytes.length >> 1) };
    zlib.deflate(bytes, options, (error, packed) => (error ? reject(error) : resolve(packed)));
  });
}

/** In Node and Deno. It ends only once `input` has, so that whatever makes the pieces has stopped. */
export async function* gzip(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const stream = (await builtin("zlib")).createGzip({ level: COMPRESSION_LEVEL, chunkSize: PIECE_BYTES });
  const packed: Uint8Array[] = [];
  stream.on("data", (piece) => packed.push(piece));
  const ended = new Promise((resolve, reject) => stream.on("end", resolve).on("error", reject));
  ended.catch(() => {});
  try {
    let underWay: Promise<unknown> | undefined;
    for await (const piece of input) {
      await underWay;
      underWay = new Promise((resolve) => stream.write(piece, resolve));
      yield* packed.splice(0);
    }
    stream.end();
    await ended;
    yield* packed;
  } finally {
    stream.destroy();
  }
}
