// Gaussian kernel estimates on one axis, as R's bw.nrd0, bw.nrd, bw.SJ, density and ksmooth. Values must be finite.
import { gather, meanOf, range } from "../../data/arrays.ts";
import { quantiles } from "../../data/order-statistics.ts";
import type { Scope } from "../scope.ts";
import { findRoot } from "./root.ts";
import { rangeOf } from "./steps.ts";

const PAIR_BINS = 1000;
/** ksmooth's kernel has its quartiles at a quarter of the bandwidth. */
const DEVIATIONS_PER_BANDWIDTH = 0.3706506;

/** A curve at even steps from `low` to `high`. */
export interface Density {
  low: number;
  high: number;
  values: Float64Array;
}

function spreadOf(x: Float64Array) {
  const [least, lower, upper, greatest] = quantiles(x, [0, 0.25, 0.75, 1]);
  const mean = meanOf(x);
  const squares = x.reduce((total, value) => total + (value - mean) * (value - mean), 0);
  return { least, greatest, iqr: upper - lower, deviation: least < greatest ? Math.sqrt(squares / (x.length - 1)) : 0 };
}

/** `factor` × min(sd, IQR / 1.34) × n^(-1/5): 0.9 is Silverman's rule and 1.06 Scott's. It is never 0. */
export function ruleOfThumbBandwidth(scope: Scope, x: Float64Array, factor = 0.9): number {
  const { deviation, iqr } = spreadOf(x);
  const spread = Math.min(deviation, iqr / 1.34) || deviation || Math.abs(x[0]) || 1;
  return factor * spread * scope.call("raise", { base: x.length, exponent: -0.2 });
}

/** The solve-the-equation bandwidth of Sheather and Jones (1991), or the rule of thumb where points are too few or tied. */
export function sheatherJonesBandwidth(scope: Scope, x: Float64Array): number {
  const { length } = x;
  const { least, greatest, deviation, iqr } = spreadOf(x);
  const spread = Math.min(deviation, iqr / 1.349);
  const raise = (base: number, exponent: number) => scope.call("raise", { base, exponent });
  if (!(spread > 0)) return ruleOfThumbBandwidth(scope, x);
  return scope.briefly(() => {
    const width = (1.01 * (greatest - least)) / PAIR_BINS;
    const binned = { length, width, bins: PAIR_BINS, pairs: scope.f64(PAIR_BINS) };
    scope.call("binnedPairs", { ...binned, x: scope.put(x), least, counts: scope.f64(PAIR_BINS) });
    const roughness = (order: number, bandwidth: number) =>
      scope.call("densityRoughness", { ...binned, order, bandwidth });
    const second = roughness(4, 1.24 * spread * raise(length, -1 / 7));
    const third = -roughness(6, 1.23 * spread * raise(length, -1 / 9));
    const pilot = 1.357 * raise(second / third, 1 / 7);
    const excess = (h: number) =>
      raise(2 * Math.sqrt(Math.PI) * length * roughness(4, pilot * raise(h, 5 / 7)), -0.2) - h;

    let upper = 1.144 * spread * raise(length, -0.2);
    let lower = 0.1 * upper;
    for (let tries = 0; tries < 100; tries++) {
      if (excess(lower) * excess(upper) <= 0) return findRoot(excess, lower, upper, 0.1 * lower);
      if (tries % 2 === 0) upper *= 1.2;
      else lower /= 1.2;
    }
    return ruleOfThumbBandwidth(scope, x);
  });
}

/** The density of x at `size` points, which reach `cut` bandwidths beyond the data unless `low` and `high` are given. */
export function kernelDensity(
  scope: Scope,
  x: Float64Array,
  options: { bandwidth?: number; size?: number; cut?: number; low?: number; high?: number } = {},
): Density {
  const { bandwidth = ruleOfThumbBandwidth(scope, x), size = 512, cut = 3 } = options;
  const { low = x.reduce((a, b) => Math.min(a, b)) - cut * bandwidth } = options;
  const { high = x.reduce((a, b) => Math.max(a, b)) + cut * bandwidth } = options;
  const bins = Math.max(512, 1 << (32 - Math.clz32(size - 1)));
  return scope.briefly(() => {
    const [out, scratch] = [scope.f64(size), scope.f64(4 * bins)];
    scope.call("binnedDensity", { x: scope.put(x), length: x.length, bandwidth, low, high, size, bins, scratch, out });
    return { low, high, values: scope.take(out) };
  });
}

/** A density at each of x: linear between its points, and constant beyond them. */
export function densityAt(scope: Scope, { low, high, values }: Density, x: Float64Array): Float64Array {
  return scope.briefly(() => {
    const out = scope.f64(x.length);
    const grid = { values: scope.put(values), size: values.length, low, high };
    scope.call("interpolateGrid", { ...grid, x: scope.put(x), length: x.length, out });
    return scope.take(out);
  });
}

/** Each of `series` smoothed against x by a Gaussian-weighted mean, at the points `at`. */
export function kernelSmooth(
  scope: Scope,
  x: Float64Array,
  series: readonly Float64Array[],
  { bandwidth, at }: { bandwidth: number; at: Float64Array },
): Promise<Float64Array[]> {
  const [length, count] = [x.length, at.length];
  const order = range(0, length).sort((a, b) => x[a] - x[b] || series[0][a] - series[0][b]);
  return scope.temporary(async () => {
    const [y, out] = [scope.f64(series.length * length), scope.f64(series.length * count)];
    for (const [row, values] of series.entries()) y.view().set(gather(values, order), row * length);
    await scope.parallel("gaussianSmooth", rangeOf(count, 4 * length), {
      x: scope.put(gather(x, order)),
      y,
      length,
      series: series.length,
      deviation: DEVIATIONS_PER_BANDWIDTH * bandwidth,
      at: scope.put(at),
      count,
      weights: scope.perThread(Float64Array, length + 1),
      out,
    });
    return series.map((_, row) => scope.take(out.slice(row * count, (row + 1) * count)));
  });
}
