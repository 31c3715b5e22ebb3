import { range } from "../data/arrays.ts";
import { logTail } from "../engine/numerics/distributions.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";
import type { Scope } from "../engine/scope.ts";

const ALPHA = 0.05;

export type GrubbsTest = {
  /** Of the values. */
  index: number;
  /** Its distance from the mean, in standard deviations. */
  statistic: number;
  pval: number;
  isOutlier: boolean;
};

/** min(1, K P(T > t)) on K - 2 degrees of freedom, with t² = K (K - 2) G² / ((K - 1)² - K G²). */
async function grubbsPval(scope: Scope, statistic: number, count: number): Promise<number> {
  const square = statistic * statistic;
  const t = Math.sqrt((count * (count - 2) * square) / Math.max(0, (count - 1) * (count - 1) - count * square));
  const logP = await logTail(scope, { family: "t", df: count - 2 }, scope.putAs(Float64Array, [t]), "upper");
  return Math.min(1, count * (await mapF64(scope, "exp", logP)).view()[0]);
}

/**
 * Grubbs' test, again and again: while the highest of the K values is also the farthest from their mean, and has
 * p < 0.05 / K, it is an outlier and is set aside. Gives each test that was made.
 */
export async function testHighest(scope: Scope, values: ArrayLike<number>): Promise<GrubbsTest[]> {
  const left = [...range(0, values.length)].sort((a, b) => values[a] - values[b] || a - b);
  const tests: GrubbsTest[] = [];
  while (left.length >= 3) {
    const [count, index] = [left.length, left[left.length - 1]];
    const mean = left.reduce((sum, at) => sum + values[at], 0) / count;
    const squares = left.reduce((sum, at) => sum + (values[at] - mean) * (values[at] - mean), 0);
    const excess = values[index] - mean;
    if (values[index] === values[left[0]] || excess < mean - values[left[0]]) break;
    const statistic = excess / Math.sqrt(squares / (count - 1));
    const pval = await grubbsPval(scope, statistic, count);
    const isOutlier = pval < ALPHA / count;
    tests.push({ index, statistic, pval, isOutlier });
    if (!isOutlier) break;
    left.pop();
  }
  return tests;
}
