import { expect } from "vitest";
import { configure } from "../../src/index.ts";

/** The largest |actual - expected| / max(1, |expected|). NaN and infinities must be in the same places. */
export function worstError(actual, expected) {
  expect(actual.length).toBe(expected.length);
  let worst = 0;
  for (let i = 0; i < expected.length; i++) {
    if (Object.is(actual[i], expected[i])) continue;
    const error = Math.abs(actual[i] - expected[i]) / Math.max(1, Math.abs(expected[i]));
    worst = Math.max(worst, Number.isNaN(error) ? Infinity : error);
  }
  return worst;
}

export function expectClose(actual, expected, tolerance) {
  expect(worstError(actual, expected)).toBeLessThanOrEqual(tolerance);
}

/** A seeded source of uniform numbers in (0, 1), with `normal()` and `below(n)`. */
export function seeded(seed) {
  let state = seed >>> 0;
  const uniform = () => {
    state = (state + 0x9e3779b9) >>> 0;
    let z = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    z = Math.imul(z ^ (z >>> 13), 0xc2b2ae35);
    return (((z ^ (z >>> 16)) >>> 0) + 0.5) / 2 ** 32;
  };
  uniform.below = (limit) => Math.floor(uniform() * limit);
  uniform.normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return uniform;
}

/** Runs `work` on 1, 2 and 5 threads, expects the same bits each time, and returns the result. */
export async function sameOnAnyThreads(work) {
  const results = [];
  try {
    for (const threads of [1, 2, 5]) {
      configure({ threads });
      results.push(await work());
    }
  } finally {
    configure({ threads: null });
  }
  expect(results[1]).toEqual(results[0]);
  expect(results[2]).toEqual(results[0]);
  return results[0];
}

export { adjustedRandIndex } from "./rand-index.js";

/** As `expectClose`, but relative to the expected value however small it is, down to `floor`. */
export function expectRelative(actual, expected, tolerance, floor = 1e-300) {
  const sizes = Array.from(expected, (value) => (Number.isFinite(value) ? Math.max(floor, Math.abs(value)) : 1));
  const scaled = (values) => Array.from(values, (value, i) => value / sizes[i]);
  expectClose(scaled(actual), scaled(expected), tolerance);
}
