// The pairwise tests as they are defined, cell against cell. Only the distributions are the product's, which has its own tests.
import { logTail, quantile } from "../../../src/engine/numerics/distributions.ts";
import { mean, sum } from "../../support/statistics.js";

const squares = (values) => sum(values.map((value) => (value - mean(values)) ** 2));

function welch(a, b, shift, standardize) {
  if (a.length < 2 || b.length < 2) return undefined;
  const [vA, vB] = [a, b].map((own) => Math.max(1e-8, squares(own) / (own.length - 1)) / own.length);
  const difference = mean(a) - mean(b);
  const pooled = Math.sqrt((squares(a) + squares(b)) / (a.length + b.length - 2));
  return {
    score: (side) => (side * (difference - shift)) / Math.sqrt(vA + vB),
    law: { family: "t", df: (vA + vB) ** 2 / (vA ** 2 / (a.length - 1) + vB ** 2 / (b.length - 1)) },
    weight: 1 / (1 / a.length + 1 / b.length),
    effect: standardize && difference !== 0 ? difference / pooled : difference,
  };
}

function rankSum(unshifted, b, shift) {
  const a = unshifted.map((value) => value - shift);
  const [pairs, all] = [a.length * b.length, [...a, ...b]];
  if (pairs < 2) return undefined;
  const u = sum(a.flatMap((x) => b.map((y) => (x > y ? 1 : x === y ? 0.5 : 0))));
  const ties = sum([...new Set(all)].map((value) => all.filter((x) => x === value).length).map((t) => t ** 3 - t));
  const n = all.length;
  const deviation = Math.max(1e-8, Math.sqrt((pairs / 12) * (n + 1 - ties / (n * (n - 1)))));
  return { score: (side) => (side * (u - pairs / 2) - 0.5) / deviation, weight: pairs, effect: u / pairs };
}

async function oneSide(scope, blocks, side, { test, lfc, standardize }) {
  const one = async (call, ...args) =>
    (await call(scope, args[0], scope.put(Float64Array.of(args[1])), "upper")).view()[0];
  const tests = blocks.flatMap(([a, b]) => (test === "t" ? welch : rankSum)(a, b, side * lfc, standardize) ?? []);
  if (tests.length === 0) return { logP: Number.NaN, effect: Number.NaN };
  const normal = { family: "normal", mean: 0, deviation: 1 };
  let z = 0;
  for (const { score, law, weight } of tests) {
    const own = score(side);
    z += weight * (law ? Math.sign(own) * (await one(quantile, normal, await one(logTail, law, Math.abs(own)))) : own);
  }
  const weights = tests.map(({ weight }) => weight);
  return {
    logP: await one(logTail, normal, z / Math.hypot(...weights)),
    effect: sum(tests.map(({ weight, effect }) => weight * effect)) / sum(weights),
  };
}

/** `blocks` has both groups' values in each block. */
export async function naivePair(scope, blocks, options) {
  const [up, down] = [await oneSide(scope, blocks, 1, options), await oneSide(scope, blocks, -1, options)];
  if (options.direction !== "any") return { up, down }[options.direction];
  return { logP: Math.min(0, Math.LN2 + Math.min(up.logP, down.logP)), effect: (up.effect + down.effect) / 2 };
}
