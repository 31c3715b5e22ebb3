// What the two BFF callers share (Boggy et al. 2022): the valley between a tag's negative and positive modes.

import { meanOf } from "../../data/arrays.ts";
import { sortedValues } from "../../data/order-statistics.ts";
import { type Density, kernelDensity, sheatherJonesBandwidth } from "../../engine/numerics/kernel-density.ts";
import type { Scope } from "../../engine/scope.ts";
import { inTurn, keepTags, type Run, requireTags, type Tag } from "./caller.ts";
import { logOf } from "./counts.ts";

/** A tag whose mean count is no higher is left out. */
export const MIN_MEAN = 10;
/** A peak this many times lower than the first is no mode, and one this much lower than the second is no rival. */
const NO_MODE = 100;
const NO_RIVAL = 10;

/** Positions in log10(value + 1). Without two modes, the cut and the positive mode are past the highest value. */
export interface Valley {
  isBimodal: boolean;
  cut: number;
  negative: number;
  positive: number;
}

export const positionOf = ({ low, high, values }: Density, at: number) =>
  low + (at * (high - low)) / (values.length - 1);

/**
 * Whole numbers would give the density a peak each, so the original adds uniform noise. This spreads equal values
 * evenly over the same unit, which needs no seed and does not depend on the cells' order.
 */
function spreadTies(values: Float64Array): Float64Array {
  const sorted = sortedValues(values);
  for (let first = 0, end = 0; first < sorted.length; first = end) {
    while (sorted[end] === sorted[first]) end++;
    for (let at = first; at < end; at++) sorted[at] += (at - first + 0.5) / (end - first);
  }
  return sorted;
}

/** The peaks, tallest first. */
function peaksOf(y: Float64Array): number[] {
  const slope = (at: number) => y[at + 1] - y[at - 1];
  return [...y.keys()].filter((at) => slope(at) >= 0 && slope(at + 1) < 0).sort((a, b) => y[b] - y[a]);
}

/** The density at the first whole multiple of the Sheather-Jones bandwidth that passes a test, or at the last tried. */
export async function smoothUntil(
  scope: Scope,
  x: Float64Array,
  [first, last]: [number, number],
  test: (values: Float64Array) => boolean,
): Promise<Density> {
  const unit = sheatherJonesBandwidth(scope, x);
  for (let multiple = first; ; multiple++) {
    const density = kernelDensity(scope, x, { bandwidth: multiple * unit });
    if (multiple >= last || test(density.values)) return density;
    await scope.pause();
  }
}

/** Smooths until at most `maxPeaks` are left, and pairs the tallest with the one that stands clearest of it. */
export async function findValley(scope: Scope, values: Float64Array, maxPeaks: number): Promise<Valley> {
  const logs = await logOf(scope, spreadTies(values), 1, Math.LN10);
  const density = await smoothUntil(scope, logs, [2, 1000], (y) => peaksOf(y).length <= maxPeaks);
  const y = density.values;
  const [first = 0, second, third] = peaksOf(y);
  if (second === undefined || y[first] > NO_MODE * y[second]) {
    return { isBimodal: false, cut: density.high, negative: positionOf(density, first), positive: density.high };
  }
  const valleyTo = (peak: number) => {
    const from = Math.min(first, peak);
    return y.indexOf(Math.min(...y.subarray(from, Math.max(first, peak) + 1)), from);
  };
  const depth = (peak: number) => y[peak] - y[valleyTo(peak)];
  const keepsSecond = third === undefined || y[second] > NO_RIVAL * y[third] || depth(second) > depth(third);
  const partner = keepsSecond ? second : third;
  const [negative, cut, positive] = [Math.min(first, partner), valleyTo(partner), Math.max(first, partner)].map((at) =>
    positionOf(density, at),
  );
  return { isBimodal: true, cut, negative, positive };
}

/** The tags with two modes, and the count at each one's valley. As in the original, the 1 that was added stays in. */
export async function cutTags(run: Run, given: readonly Tag[], maxPeaks: number, minMean: number) {
  const { scope } = run;
  const deep = keepTags(run, given, `its mean count is ${minMean} or less`, ({ counts }) => meanOf(counts) > minMean);
  requireTags(deep, 2);
  const valleys = await inTurn(scope, deep, ({ counts }) => findValley(scope, counts, maxPeaks));
  const tags = keepTags(run, deep, "it is not bimodal", (_, at) => valleys[at].isBimodal);
  const cutoffs = valleys.flatMap(({ isBimodal, cut }) =>
    isBimodal ? scope.call("raise", { base: 10, exponent: cut }) : [],
  );
  for (const [at, tag] of tags.entries()) run.record("cutoff", cutoffs[at], tag);
  return { tags, cutoffs };
}
