// BFF after bimodal quantile normalisation (Boggy et al. 2022): each cell is judged by its two highest tags.
import { gather } from "../../../data/arrays.ts";
import { number, type Rules } from "../../../data/options.ts";
import { argsort } from "../../../engine/numerics/sort.ts";
import { aside } from "../../../engine/numerics/steps.ts";
import type { Scope } from "../../../engine/scope.ts";
import { byTagIndex, type Caller, inTurn, requireTags, type Tag } from "../caller.ts";
import { DOUBLET, NEGATIVE, putTags, topTwo } from "../calls.ts";
import { logOf } from "../counts.ts";
import { cutTags, findValley, MIN_MEAN, positionOf, smoothUntil } from "../valley.ts";
import type { BffRawOptions } from "./bff-raw.ts";

export interface BffClusterOptions extends BffRawOptions {
  /** Cells are negative below where the density of their highest tag first reaches this share of its peak. Default 0.05. */
  negativeThreshold?: number;
  /** They are doublets beyond where the density of their second tag falls to this share of its peak. Default 0.05. */
  doubletThreshold?: number;
  /** They are also doublets if the two tags are closer than this share of the distance between the modes. Default 0.1. */
  minDistance?: number;
}

const rules = {
  minMean: number({ min: 0 }).or(MIN_MEAN),
  negativeThreshold: number({ min: 0, max: 1 }).or(0.05),
  doubletThreshold: number({ min: 0, max: 1 }).or(0.05),
  minDistance: number({ min: 0 }).or(0.1),
} satisfies Rules<BffClusterOptions>;

/** The peaks that a tag may keep, before normalising and after. */
const RAW_PEAKS = 4;
const NORMALIZED_PEAKS = 3;
/** The most that neighbouring values of a smooth density differ. */
const MAX_JUMP = 0.1;

/** Gives the tags' negative counts one distribution, and their positive counts another. */
async function normalizeSides(scope: Scope, tags: readonly Tag[], cutoffs: readonly number[]): Promise<Float64Array[]> {
  const size = tags[0].counts.length;
  const orders = await inTurn(scope, tags, async ({ counts }) => scope.take(await argsort(scope, scope.put(counts))));
  const rows = tags.map(({ counts }, at) => scope.put(gather(counts, orders[at])));
  const splits = rows.map((row, at) => row.view().findLastIndex((count) => count <= cutoffs[at]) + 1);
  for (const side of [rows.map((row, at) => row.slice(0, splits[at])), rows.map((row, at) => row.slice(splits[at]))]) {
    const target = scope.f64(size);
    const parts = side
      .filter(({ length }) => length > 0)
      .map((sorted) => ({ sorted, length: sorted.length, target, size }));
    for (const part of parts) scope.call("addStretched", { ...part, factor: 1 / parts.length });
    for (const part of parts) scope.call("mapToTarget", part);
  }
  return rows.map((row, at) => {
    const [sorted, values] = [row.view(), new Float64Array(size)];
    for (let rank = 0; rank < size; rank++) values[orders[at][rank]] = sorted[rank];
    return values;
  });
}

async function smoothDensity(scope: Scope, x: Float64Array) {
  const isSmooth = (y: Float64Array) => y.every((value, at) => !(Math.abs(y[at + 1] - value) > MAX_JUMP));
  const density = await smoothUntil(scope, x, [1, 100], isSmooth);
  const peak = Math.max(...density.values);
  /** The first position that passes a test of its height and side, or else the last. */
  return (test: (height: number, isPastPeak: boolean) => boolean) => {
    const summit = density.values.indexOf(peak);
    const at = density.values.findIndex((value, at) => test(value / peak, at > summit));
    return at < 0 ? density.high : positionOf(density, at);
  };
}

export const bffCluster: Caller<typeof rules> = {
  rules,
  needsModes: true,
  async call(run, given, { minMean, negativeThreshold, doubletThreshold, minDistance }) {
    const { scope, record } = run;
    const { control } = scope;
    const { tags, cutoffs } = await control.part(0, 0.4, () => cutTags(run, given, RAW_PEAKS, minMean));
    requireTags(tags, 2);
    const normalized = await aside(scope, () => normalizeSides(scope, tags, cutoffs));
    const valleys = await control.part(0.4, 0.9, () =>
      inTurn(scope, normalized, (values) => findValley(scope, values, NORMALIZED_PEAKS)),
    );
    const [negativeMode, positiveMode] = (["negative", "positive"] as const).map(
      (mode) => valleys.reduce((sum, valley) => sum + valley[mode], 0) / tags.length,
    );

    const { best, ...top } = await aside(scope, () => topTwo(scope, putTags(scope, normalized)));
    const first = await logOf(scope, top.first, 1, Math.LN10);
    const second = await logOf(scope, top.second, 1, Math.LN10);
    const negativeBelow = (await smoothDensity(scope, first))((height) => height > negativeThreshold);
    const doubletAbove = (await smoothDensity(scope, second))((height, isPast) => isPast && height <= doubletThreshold);
    for (const [name, value] of Object.entries({ negativeBelow, doubletAbove, negativeMode, positiveMode }))
      record(name, value);

    const leastGap = minDistance * (positiveMode - negativeMode);
    const calls = best.map((tag, cell) => {
      if (first[cell] < negativeBelow) return NEGATIVE;
      return second[cell] <= doubletAbove && first[cell] - second[cell] >= leastGap ? tag : DOUBLET;
    });
    return byTagIndex(calls, tags);
  },
};
