import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { testHighest } from "../../src/droplets/grubbs.ts";
import { isBeyond, learnCut } from "../../src/droplets/learnt-cut.ts";
import { bestSplit, changePoints } from "../../src/engine/numerics/change-points.ts";
import { inScope } from "../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../support/numbers.js";
import { mean } from "../support/statistics.js";

const meanWithin = (run) => mean(run.flatMap((a, at) => run.slice(0, at).map((b) => Math.abs(a - b))));

/** Every split of values[from, to), by the definition. */
function naiveSplits(values, from = 0, to = values.length) {
  const splits = [];
  for (let at = from + 2; at + 2 <= to; at++) {
    for (let end = at + 2; end <= to; end++) {
      const [a, b] = [values.slice(from, at), values.slice(at, end)];
      const between = mean(a.flatMap((x) => b.map((y) => Math.abs(x - y))));
      splits.push({
        at,
        energy: ((a.length * b.length) / (end - from)) * (2 * between - meanWithin(a) - meanWithin(b)),
      });
    }
  }
  return splits;
}

function naiveChangePoints(values, count) {
  const bounds = [0, values.length];
  for (let round = 0; round < count; round++) {
    const [best] = bounds
      .slice(1)
      .flatMap((to, at) => naiveSplits(values, bounds[at], to))
      .sort((a, b) => b.energy - a.energy);
    if (best) bounds.push(best.at);
    bounds.sort((a, b) => a - b);
  }
  return bounds.slice(1, -1);
}

const draws = (length, seed, draw) => {
  const random = seeded(seed);
  return Array.from({ length }, (_, at) => draw(random, at));
};
const cutOf = (values, rule) => inScope((scope) => learnCut(scope, values, { changePoints: 1, ...rule }));

describe("E-divisive", () => {
  it("gives the definition's best energy, also with ties", () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.nat(12), { minLength: 4, maxLength: 20 }), async (values) => {
        const { at, energy } = await inScope((scope) => bestSplit(scope, Float64Array.from(values)));
        const splits = naiveSplits(values);
        const most = (some) => Math.max(...some.map((split) => split.energy));
        // The two differ only in the order of their sums.
        expectClose([energy, energy], [most(splits), most(splits.filter((split) => split.at === at))], 1e-12);
      }),
      { seed: 1, numRuns: 60 },
    ));

  it.each([3, 5, 9, 30, 31])("finds the definition's three change points among %i values", async (length) => {
    const values = draws(length, length, (random, at) => -Math.log(random()) * (1 + at));
    expect(await inScope((scope) => changePoints(scope, Float64Array.from(values), 3))).toEqual(
      naiveChangePoints(values, 3),
    );
  });

  it("has the exact energy of a step in a late chunk, on any threads", async () => {
    const values = Float64Array.from({ length: 5001 }, (_, at) => (at < 4000 ? 7 : 4));
    const { at, energy } = await sameOnAnyThreads(() => inScope((scope) => bestSplit(scope, values)));
    expect(at).toBe(4000);
    expectClose([energy], [((4000 * 1001) / 5001) * 2 * 3], 1e-12);
  });
});

describe("the learnt cut", () => {
  const skewed = draws(61, 2, (random) => 2000 * Math.exp(0.6 * random.normal()));
  const sorted = skewed.toSorted((a, b) => a - b);
  const center = sorted[30];
  const [leftMad, rightMad] = [center - sorted[15], sorted[45] - center];

  it("follows the definition on either tail", async () => {
    for (const [tail, side, mad, count] of [
      ["lower", sorted.slice(0, 30).reverse(), leftMad, 1],
      ["upper", sorted.slice(31), rightMad, 3],
    ]) {
      const distances = side.map((value) => Math.abs(value - center) / mad);
      const [earliest] = naiveChangePoints(
        distances.slice(1).map((distance, at) => distance - distances[at]),
        count,
      );
      const cut = await cutOf(skewed, { tail, changePoints: count });
      expect(cut).toMatchObject({ median: center, mads: distances[earliest], [tail]: side[earliest] });
      expect(skewed.filter((value) => isBeyond(cut, value)).sort()).toEqual(side.slice(earliest + 1).sort());
    }
  });

  it("never takes a value from the other side, in any order", () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.nat(5000), { minLength: 1, maxLength: 200, size: "max" }), async (values) => {
        const cut = await cutOf(values, { tail: "lower" });
        expect(values.filter((value) => value >= cut.median && isBeyond(cut, value))).toEqual([]);
        expect(await cutOf(values.toReversed(), { tail: "lower" })).toEqual(cut);
      }),
      { seed: 1, numRuns: 40 },
    ));

  it("takes given MADs, a floor, and each tail's own MAD", async () => {
    const expected = { mads: 2.5, lower: center - 2.5 * leftMad, upper: center + 2.5 * rightMad };
    expect(await cutOf(skewed, { tail: "both", mads: 2.5 })).toMatchObject(expected);
    expect(await cutOf(skewed, { tail: "both", minMads: 2.5 })).toMatchObject(expected);
  });

  it("says why there is none", async () => {
    expect(await cutOf([0, 0, 0, 0, 0, 9], { tail: "upper" })).toMatchObject({ status: "no spread" });
    expect(await cutOf([1, 2, 3, 4, 5], { tail: "lower" })).toMatchObject({ status: "too few cells" });
  });
});

describe("Grubbs' test", () => {
  const test = (values) => inScope((scope) => testHighest(scope, values));

  it("has the closed form's p-value on two degrees of freedom", async () => {
    const [{ index, statistic, pval, isOutlier }] = await test([1, 9, 2, 3]);
    const g = 5.25 / Math.sqrt(38.75 / 3);
    const t = Math.sqrt((8 * g * g) / (9 - 4 * g * g));
    expectClose([statistic, pval], [g, 4 * (0.5 - t / (2 * Math.sqrt(2 + t * t)))], 1e-11);
    // p is about 0.05, which does not pass 0.05 / 4.
    expect([index, isOutlier]).toEqual([1, false]);
  });

  it("removes one high value after another, and never a low one", async () => {
    const usual = [2, 2.1, 1.9, 2.2, 1.8, 2.05, 1.95, 2];
    const outliers = async (values) => (await test(values)).filter((own) => own.isOutlier).map((own) => own.index);
    expect(await outliers([6, 40, ...usual])).toEqual([1, 0]);
    expect(await outliers([-40, ...usual])).toEqual([]);
    expect(await outliers([1, 1, 1, 5])).toEqual([3]);
    for (const values of [[], [1, 50], [0, 0, 0, 0]]) expect(await test(values)).toEqual([]);
  });
});
