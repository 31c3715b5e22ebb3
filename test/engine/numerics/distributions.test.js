import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { draw, logDensity, logTail, quantile } from "../../../src/engine/numerics/distributions.ts";
import { stream } from "../../../src/engine/random.ts";
import { inScope } from "../../support/matrices.js";
import { expectClose, expectRelative, sameOnAnyThreads } from "../../support/numbers.js";
import { r } from "../../support/r-values.js";

const ask = (question, distribution, values, tail) =>
  inScope(async (scope) => scope.take(await question(scope, distribution, scope.putAs(Float64Array, values), tail)));
const sample = (distribution, count) =>
  inScope(async (scope) => scope.take(await draw(scope, distribution, count, stream(1, "test"))));

const cases = r.distributions.map(({ family, parameters, ...values }) => [{ family, ...parameters }, values]);

describe.each(cases)("%o", (distribution, expected) => {
  // A log tail next to 0 is minus the other tail, so a relative tolerance checks both to that many digits.
  it("has R's densities, tails and quantiles", async () => {
    expectClose(await ask(logDensity, distribution, expected.x), expected.density, 1e-12);
    for (const tail of ["lower", "upper"]) {
      expectRelative(await ask(logTail, distribution, expected.x, tail), expected[tail], 1e-11);
      const quantiles = expected[`${tail}Quantile`];
      const trusted = (_, i) => !Number.isNaN(quantiles[i]);
      expectRelative(await ask(quantile, distribution, r.logP.filter(trusted), tail), quantiles.filter(trusted), 1e-11);
    }
  });

  it("draws values that follow its tail", async () => {
    const count = 40_000;
    const draws = (await sample(distribution, count)).sort();
    const cuts = Array.from({ length: 99 }, (_, i) => draws[(i + 1) * 400]);
    const below = await ask(logTail, distribution, cuts, "lower");
    const observed = cuts.map((cut) => (draws.findLastIndex((x) => x <= cut) + 1) / count);
    // Kolmogorov's distance passes this once in 10,000 samples.
    expectClose(observed, below.map(Math.exp), 2.23 / Math.sqrt(count));
  });
});

describe("distributions", () => {
  const positive = fc.double({ min: -3, max: 12, noNaN: true }).map(Math.exp);
  const probability = fc.double({ min: 0.001, max: 0.999, noNaN: true });

  it("invert their tails", async () => {
    const distributions = fc.oneof(
      fc.record({ family: fc.constant("t"), df: positive }),
      fc.record({ family: fc.constant("gamma"), shape: positive, scale: positive }),
      fc.record({ family: fc.constant("f"), df1: positive, df2: positive }),
    );
    const logP = [-12, -2, -0.5, -1e-4];
    const property = fc.asyncProperty(distributions, fc.constantFrom("lower", "upper"), async (distribution, tail) => {
      const x = await ask(quantile, distribution, logP, tail);
      expectRelative(await ask(logTail, distribution, x, tail), logP, 1e-10);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it("of counts have tails that sum their densities, and quantiles that land on the count", async () => {
    const mean = fc.double({ min: 0.01, max: 80, noNaN: true });
    const distributions = fc.oneof(
      fc.record({ family: fc.constant("poisson"), mean }),
      fc.record({ family: fc.constant("binomial"), trials: fc.integer({ min: 41, max: 100 }), p: probability }),
      fc.record({ family: fc.constant("negativeBinomial"), size: positive.map((size) => size ** 2), mean }),
    );
    const counts = [...Array(40).keys()];
    const property = fc.asyncProperty(distributions, async (distribution) => {
      const sums = (await ask(logDensity, distribution, counts)).map(Math.exp);
      for (let k = 1; k < sums.length; k++) sums[k] += sums[k - 1];
      expectRelative((await ask(logTail, distribution, counts, "lower")).map(Math.exp), sums, 1e-11);
      const upper = await ask(logTail, distribution, counts, "upper");
      expect([...(await ask(quantile, distribution, upper, "upper"))]).toEqual(counts);
    });
    await fc.assert(property, { seed: 1, numRuns: 150 });
  });

  it("give NaN for NaN and for bad parameters", async () => {
    for (const [distribution] of cases) {
      const bad = { ...distribution, [Object.keys(distribution).at(-1)]: -1 };
      for (const question of [logDensity, logTail, quantile]) {
        expect((await ask(question, distribution, [Number.NaN], "upper"))[0]).toBeNaN();
        expect((await ask(question, bad, [question === quantile ? -1 : 0.5], "upper"))[0]).toBeNaN();
      }
    }
  });

  it("take a parameter for each value, and draw the same on any thread count", async () => {
    const means = Float64Array.from({ length: 20_000 }, (_, i) => (i % 2) * 1e6);
    const counts = await sameOnAnyThreads(() =>
      inScope(async (scope) =>
        scope.take(await draw(scope, { family: "poisson", mean: scope.put(means) }, means.length, stream(1, "test"))),
      ),
    );
    expectClose(counts, means, 6e-3);
  });
});
