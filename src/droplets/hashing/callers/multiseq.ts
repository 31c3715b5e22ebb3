// MULTI-seq's classifier (McGinnis et al. 2019): a cut-off part of the way between each tag's two modes.
import { gather, range } from "../../../data/arrays.ts";
import { integer, listOf, number, type Rules } from "../../../data/options.ts";
import { quantileOfSorted, sortedValues } from "../../../data/order-statistics.ts";
import { densityAt } from "../../../engine/numerics/kernel-density.ts";
import { aside, inSteps } from "../../../engine/numerics/steps.ts";
import type { Scope } from "../../../engine/scope.ts";
import { byTagIndex, type Caller, failure, inTurn } from "../caller.ts";
import { callByCutoffs, countCalls, NEGATIVE, putTags } from "../calls.ts";
import { logOf } from "../counts.ts";

export interface MultiseqOptions {
  /** The places to try for the cut-off, from 0 at the low mode to 1 at the high. Default 0.2, 0.25 … 0.95. */
  quantiles?: readonly number[];
  /** How often to set the negative cells aside and start again, at most. Default 20. */
  rounds?: number;
}

const rules = {
  quantiles: listOf(number({ min: 0, max: 1 })).or(Array.from({ length: 16 }, (_, step) => (step + 4) / 20)),
  rounds: integer({ min: 1 }).or(20),
} satisfies Rules<MultiseqOptions>;

/** Repeated in assembly/hashing/multiseq.ts. */
const BINS = 401;
const POINTS = 100;
const TRIMMED = 0.001;

type Modes = { low: number; high: number } | undefined;

/** The high mode is the rightmost peak, however small, and the low one the tallest in the left half. */
function findModes(scope: Scope, values: Float64Array): Modes {
  const sorted = sortedValues(values);
  const [from, to] = [TRIMMED, 1 - TRIMMED].map((share) => quantileOfSorted(sorted, share));
  if (!(from < to)) return undefined;
  const [ends, out, scratch] = [2, BINS, 3 * BINS].map((length) => scope.f64(length));
  scope.call("oversmoothedDensity", { x: scope.put(sorted), length: sorted.length, scratch, ends, out });
  const x = Float64Array.from({ length: POINTS }, (_, at) => from + (at * (to - from)) / (POINTS - 1));
  const y = densityAt(scope, { low: ends.view()[0], high: ends.view()[1], values: scope.take(out) }, x);

  const peaks = [...y.keys()].filter((at) => (at === 0 ? y[1] < y[0] : y[at] > y[at - 1] && !(y[at + 1] > y[at])));
  if (peaks.length < 2) return undefined;
  const high = peaks[peaks.length - 1];
  const low = peaks.filter((at) => at <= (peaks[0] + high) / 2).reduce((best, at) => (y[at] > y[best] ? at : best));
  return { low: x[low], high: x[high] };
}

/** The calls at the quantile that gives most singlets, the first on ties. */
async function classify(scope: Scope, rows: Float64Array[], quantiles: readonly number[]) {
  const modes = await inTurn(scope, rows, (row) => findModes(scope, row));
  const values = putTags(scope, rows);
  let best = { singlets: -1, quantile: 0, cutoffs: [] as number[], calls: range(0, 0) };
  for (const quantile of quantiles) {
    const cutoffs = modes.map((own) => (own ? own.low + quantile * (own.high - own.low) : Infinity));
    const calls = await callByCutoffs(scope, values, cutoffs, true);
    const singlets = countCalls(calls).singlet;
    if (singlets > best.singlets) best = { singlets, quantile, cutoffs, calls };
  }
  return best;
}

export const multiseq: Caller<typeof rules> = {
  rules,
  needsModes: true,
  async call({ scope, record, skip }, tags, { quantiles, rounds }) {
    if (quantiles.length === 0) throw failure("it was given no quantiles to try");
    // The original centres each tag, which moves values and cut-offs alike.
    const logs = await aside(scope, () =>
      inTurn(scope, tags, ({ counts }) =>
        logOf(
          scope,
          counts.map((count) => count || 1),
          0,
          Math.LN2,
        ),
      ),
    );
    const calls = new Int32Array(logs[0].length);
    let inPlay = range(0, calls.length);
    let cutoffs: number[] = [];
    await inSteps(scope, rounds, 1, async (round) => {
      const best = await scope.temporary(() =>
        classify(
          scope,
          logs.map((row) => gather(row, inPlay)),
          quantiles,
        ),
      );
      record(`quantile${round + 1}`, best.quantile);
      cutoffs = best.cutoffs;
      for (let at = 0; at < inPlay.length; at++) calls[inPlay[at]] = best.calls[at];
      inPlay = inPlay.filter((cell) => calls[cell] !== NEGATIVE);
      return inPlay.length === best.calls.length || inPlay.length === 0;
    });
    for (const [at, tag] of tags.entries()) {
      if (cutoffs[at] === Infinity) skip(tag, "it is not bimodal");
      else record("cutoff", scope.call("raise", { base: 2, exponent: cutoffs[at] }), tag);
    }
    return byTagIndex(calls, tags);
  },
};
