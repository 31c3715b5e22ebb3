import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ADJUST_METHODS, adjustInScope } from "../../../src/engine/numerics/p-adjust.ts";
import { adjustPValues } from "../../../src/index.ts";
import { inScope } from "../../support/matrices.js";
import { expectClose, expectRelative, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { r } from "../../support/r-values.js";

/** Each definition written out, in quadratic time. */
function naive(values, method, tests) {
  const sorted = values.filter((p) => !Number.isNaN(p)).sort((a, b) => a - b);
  const n = tests ?? sorted.length;
  const harmonic = Array.from({ length: n }, (_, i) => 1 / (i + 1)).reduce((a, b) => a + b, 0);
  const factor = {
    bonferroni: () => n,
    holm: (rank) => n - rank,
    hochberg: (rank) => n - rank,
    BH: (rank) => n / (rank + 1),
    BY: (rank) => (harmonic * n) / (rank + 1),
  }[method];
  const scaled = sorted.map((p, rank) => Math.min(1, p * factor(rank)));
  return values.map((p) => {
    if (Number.isNaN(p)) return p;
    if (method === "holm") return Math.max(...scaled.filter((_, rank) => sorted[rank] <= p));
    return Math.min(...scaled.filter((_, rank) => sorted[rank] >= p));
  });
}

describe("adjustPValues", () => {
  it.each(ADJUST_METHODS)("gives R's values for %s", async (method) => {
    expectRelative(await adjustPValues(r.p, { method }), r.adjusted[method], 1e-15);
  });

  it("follows each method's definition, with ties, missing values and unlisted tests", async () => {
    const p = fc.oneof(fc.double({ min: 0, max: 1 }), fc.constantFrom(0.001, 0.01, 0.02, Number.NaN));
    const property = fc.asyncProperty(
      fc.array(p, { maxLength: 120, size: "max" }),
      fc.constantFrom(...ADJUST_METHODS),
      fc.constantFrom(undefined, 120, 1000),
      async (values, method, tests) => {
        expectClose(await adjustPValues(values, { method, tests }), naive(values, method, tests), 1e-14);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 150 });
  });

  it("adjusts each family on its own, the same on any thread count", async () => {
    const values = Float64Array.from({ length: 150_000 }, seeded(1)).map((p) => p ** 4);
    const adjusted = await sameOnAnyThreads(() =>
      inScope(async (scope) => {
        const span = scope.put(values);
        await adjustInScope(scope, span, "BH", { familySize: 30_000 });
        return Buffer.from(scope.take(span).buffer).toString("base64", 120_000 * 8);
      }),
    );
    expect(adjusted).toBe(Buffer.from((await adjustPValues(values.slice(120_000))).buffer).toString("base64"));
  });

  it("takes null as missing", async () => {
    expect([...(await adjustPValues([0.01, null, 0.5]))]).toEqual([0.02, Number.NaN, 0.5]);
  });

  it("refuses what is not a p-value, and too few tests", async () => {
    await expect(adjustPValues([0.1, -3])).rejects.toThrow(/index 1 is -3/);
    await expect(adjustPValues(["0.1"])).rejects.toThrow(/from 0 to 1/);
    await expect(adjustPValues(0.1)).rejects.toThrow(/array of p-values/);
    await expect(adjustPValues([0.1, 0.2], { tests: 1 })).rejects.toThrow(/fewer than the 2 p-values/);
  });
});
