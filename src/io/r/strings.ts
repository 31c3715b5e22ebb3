// Character vectors. Each string is a flag word, a length (-1 for NA) and bytes.
import { corrupt } from "./limits.ts";
import { type Stream, wordAt } from "./stream.ts";
import { Type } from "./types.ts";
import { RStrings } from "./values.ts";

const LATIN1_FLAG = 1 << 14;

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const latin1 = new TextDecoder("latin1");

/** Text without a mark is in the writer's encoding: UTF-8 if it can be, and else that of Windows in the West. */
function decode(bytes: Uint8Array, flags: number): string {
  try {
    return (flags & LATIN1_FLAG ? latin1 : utf8).decode(bytes);
  } catch {
    return latin1.decode(bytes);
  }
}

function checkFlags(flags: number, length: number): void {
  if ((flags & 255) !== Type.string || length < -1) throw corrupt("something else stands where text belongs");
}

export async function readString(stream: Stream, given?: number): Promise<string | null> {
  const flags = given ?? (await stream.word());
  const length = await stream.word();
  checkFlags(flags, length);
  return length < 0 ? null : decode(await stream.take(length), flags);
}

/** A run is stored strings, or the one decoded string that lay across two pieces of the stream. */
function decodeRuns(runs: (Uint8Array | string | null)[]): (string | null)[] {
  const values: (string | null)[] = [];
  for (const run of runs) {
    if (!(run instanceof Uint8Array)) values.push(run);
    else {
      for (let at = 0; at < run.length; ) {
        const length = wordAt(run, at + 4);
        values.push(length < 0 ? null : decode(run.subarray(at + 8, at + 8 + length), wordAt(run, at)));
        at += 8 + Math.max(0, length);
      }
    }
  }
  return values;
}

export async function readStrings(stream: Stream, length: number): Promise<RStrings> {
  const runs: (Uint8Array | string | null)[] = [];
  for (let left = stream.claim(length, 8); left > 0; ) {
    const { bytes, at: start } = stream;
    let at = start;
    for (; left > 0 && at + 8 <= bytes.length; left--) {
      const size = wordAt(bytes, at + 4);
      checkFlags(wordAt(bytes, at), size);
      if (at + 8 + size > bytes.length) break;
      at += 8 + Math.max(0, size);
    }
    runs.push(new Uint8Array(bytes.subarray(start, at)));
    stream.at = at;
    if (left-- > 0) runs.push(await readString(stream));
  }
  return new RStrings(length, () => decodeRuns(runs));
}
