// What one thread can reach with WebAssembly's 128-bit SIMD, which has no fused multiply-add.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import asc from "assemblyscript/asc";
import { small } from "../measure.js";
import { fastest } from "./harness.js";

/** Few enough for 32-bit floats to count them exactly. */
const ROUNDS = 2 ** 21;
const CHAINS = 6;
/** Far beyond any cache. */
const STREAM_BYTES = small ? 2 ** 26 : 2 ** 29;

async function compileLoops() {
  const source = readFileSync(new URL("roofs.ts", import.meta.url), "utf8");
  const options = {
    optimizeLevel: 3,
    runtime: "stub",
    enable: ["simd"],
    use: ["abort="],
    initialMemory: STREAM_BYTES / 2 ** 16,
  };
  const { error, stderr, binary } = await asc.compileString(source, options);
  if (error) throw new Error(String(stderr));
  return (await WebAssembly.instantiate(binary)).instance.exports;
}

/** Operations a second by unit, and bytes a second. Each loop's result shows that all of it ran. */
export async function measureRoofs() {
  const { memory, churnF32, churnF64, churnI16, sumWords } = await compileLoops();

  /** `perPair` counts the operations of one multiplying instruction and one adding one. */
  async function peak(churn, Type, perPair) {
    const lanes = new Type(memory.buffer).fill(1, 0, 128 / Type.BYTES_PER_ELEMENT);
    const { seconds } = await fastest(() => churn(ROUNDS), { least: 20, budget: 0.5 });
    assert.equal(lanes[128 / Type.BYTES_PER_ELEMENT], CHAINS * (ROUNDS + 1));
    return (ROUNDS * CHAINS * perPair) / seconds;
  }
  const peaks = {
    f32: await peak(churnF32, Float32Array, 8),
    f64: await peak(churnF64, Float64Array, 4),
    i16: await peak(churnI16, Int32Array, 16),
  };

  new Int32Array(memory.buffer).fill(1);
  const { result, seconds } = await fastest(() => sumWords(STREAM_BYTES), { least: 8 });
  assert.equal(result, STREAM_BYTES / 4);
  return { peaks, bandwidth: STREAM_BYTES / seconds };
}
