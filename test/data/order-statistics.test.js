import fc from "fast-check";
import { expect, test } from "vitest";
import { mad, median, quantileOfSorted, quantiles } from "../../src/data/order-statistics.ts";

test("medians, quantiles and the MAD are R's, without the missing values", () => {
  const values = [10, Number.NaN, 1, 4, 2, 7, 100];
  expect(median(values)).toBe(5.5);
  expect(quantiles(values, [0, 0.25, 0.75, 1])).toEqual([1, 2.5, 9.25, 100]);
  expect(mad(values)).toBe(1.4826 * 4);
  expect(values[0]).toBe(10);
});

test("infinite values take part, and no values give NaN", () => {
  expect(median([-Infinity, -Infinity, 1])).toBe(-Infinity);
  expect(median([-Infinity, 1, 2])).toBe(1);
  expect([median([]), mad([Number.NaN])]).toEqual([Number.NaN, Number.NaN]);
});

test("the quantiles of many values are those of the sorted values, in any order and with any ties", () => {
  const values = fc.constantFrom(1, 3, 1e6).chain((most) => fc.array(fc.nat(most), { maxLength: 4000, size: "max" }));
  const shares = fc.array(fc.nat(100).map((percent) => percent / 100));
  const property = fc.property(values, shares, (given, probabilities) => {
    const sorted = given.toSorted((a, b) => a - b);
    const peaked = [...sorted.filter((_, at) => at % 2), ...sorted.filter((_, at) => at % 2 === 0).reverse()];
    const expected = probabilities.map((probability) => quantileOfSorted(sorted, probability));
    for (const order of [given, sorted, peaked]) expect(quantiles(order, probabilities)).toEqual(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
