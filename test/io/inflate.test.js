import { constants, deflateSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { inScope } from "../support/matrices.js";
import { seeded } from "../support/numbers.js";

/** Returns the bytes, or `undefined` if the kernel refuses the stream. Checks that it stays within its arrays. */
function inflate(stream, outputBytes) {
  return inScope((scope) => {
    const input = scope.put(new Uint8Array(stream));
    const scratch = scope.reserve(Uint8Array, scope.call("inflateScratchBytes", {}));
    const before = scope.i32(1024);
    const output = scope.reserve(Uint8Array, outputBytes);
    const after = scope.i32(1024);
    const succeeded = scope.call("inflate", { input, inputBytes: stream.length, output, outputBytes, scratch });
    expect(before.view().some(Boolean) || after.view().some(Boolean)).toBe(false);
    return succeeded ? Buffer.from(scope.take(output)) : undefined;
  });
}

/** Bytes of skewed frequencies, which get long codes, between repeats at short and long distances. */
const content = fc
  .tuple(fc.nat(), fc.nat(120_000), fc.constantFrom(1, 4, 30), fc.constantFrom(0, 0.01, 0.3))
  .map(([seed, length, skew, repeats]) => {
    const random = seeded(seed);
    const bytes = Buffer.alloc(length);
    for (let at = 0; at < length; ) {
      bytes[at++] = 256 * random() ** skew;
      if (random() >= repeats) continue;
      const distance = Math.ceil(Math.min(at, 32_768) ** random());
      for (const end = Math.min(length, at + 400 ** random()); at < end; at++) bytes[at] = bytes[at - distance];
    }
    return bytes;
  });

const settings = fc.record({
  level: fc.constantFrom(0, 1, 4, 9),
  memLevel: fc.constantFrom(1, 9),
  strategy: fc.constantFrom(constants.Z_DEFAULT_STRATEGY, constants.Z_FIXED, constants.Z_HUFFMAN_ONLY, constants.Z_RLE),
});

describe("the inflate kernel", () => {
  it("undoes zlib at every level and strategy", async () => {
    const property = fc.asyncProperty(content, settings, async (bytes, options) => {
      expect((await inflate(deflateSync(bytes, options), bytes.length))?.equals(bytes)).toBe(true);
    });
    await fc.assert(property, { seed: 1, numRuns: 150 });
  });

  it("refuses a stream of another length than expected", async () => {
    const stream = deflateSync(Buffer.alloc(5000, 255));
    expect((await inflate(stream, 5000)).length).toBe(5000);
    for (const length of [0, 100, 4999, 5001]) expect(await inflate(stream, length)).toBeUndefined();
  });

  it("never returns wrong bytes from a stream that is cut or changed", async () => {
    const property = fc.asyncProperty(content, settings, fc.nat(), async (bytes, options, seed) => {
      const stream = deflateSync(bytes, options);
      const random = seeded(seed);
      for (let trial = 0; trial < 20; trial++) {
        const at = Math.floor(stream.length ** random()) - 1;
        expect(await inflate(stream.subarray(0, at), bytes.length)).toBeUndefined();
        const result = await inflate(stream.with(at, 256 * random()), bytes.length);
        expect(result?.equals(bytes) ?? true).toBe(true);
      }
    });
    await fc.assert(property, { seed: 2, numRuns: 40 });
  });
});
