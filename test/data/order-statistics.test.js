import { expect, test } from "vitest";
import { mad, median, quantiles } from "../../src/data/order-statistics.ts";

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
