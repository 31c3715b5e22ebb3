import { expect, it } from "vitest";
import { stream } from "../../src/engine/random.ts";
import { inScope } from "../support/matrices.js";

const GOLDEN = 0x9e3779b97f4a7c15n;
const wrap = (value) => BigInt.asUintN(64, value);

function mix(value) {
  let z = wrap((value ^ (value >> 30n)) * 0xbf58476d1ce4e5b9n);
  z = wrap((z ^ (z >> 27n)) * 0x94d049bb133111ebn);
  return z ^ (z >> 31n);
}

it("keys the built kernels' random streams as their source says, also by negative items", async () => {
  const items = [0, 7, -1, -123456789, -(2 ** 31)];
  const key = stream(1, "test");
  const drawn = await inScope((scope) => {
    const out = scope.f64(items.length);
    scope.call("keyedUniforms", { stream: key, keys: scope.putAs(Int32Array, items), length: items.length, out });
    return [...out.view()];
  });
  const bits = items.map((item) => mix(wrap(mix(wrap(key + (BigInt(item >>> 0) + 1n) * GOLDEN)) + GOLDEN)));
  expect(drawn).toEqual(bits.map((word) => Number((word >> 11n) | 1n) / 2 ** 53));
});
