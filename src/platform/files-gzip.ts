import { builtin, runtime } from "./runtime.ts";

const PIECE_BYTES = 1 << 20;

async function* gunzipInBrowser(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const pieces = input[Symbol.asyncIterator]();
  const source = new ReadableStream({
    async pull(controller) {
      const { done, value } = await pieces.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
  const reader = source.pipeThrough(new DecompressionStream("gzip")).getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    await reader.cancel().catch(() => {});
  }
}

/** Inflates with the runtime's own zlib, which in Node works on another thread. Throws if the input is damaged. */
export async function* gunzip(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  if (runtime === "browser") return yield* gunzipInBrowser(input);
  const [{ createGunzip }, { pipeline, Readable }] = await Promise.all([builtin("zlib"), builtin("stream")]);
  const options = { chunkSize: PIECE_BYTES, readableHighWaterMark: 4 * PIECE_BYTES };
  yield* pipeline(Readable.from(input, { highWaterMark: 1 }), createGunzip(options), () => {});
}
