import { range } from "../../data/arrays.ts";
import type { Scope } from "../scope.ts";

const MIN_RUN = 2;
const PAIRS_PER_CHUNK = 2 ** 22;

export interface Split {
  /** The first index of the later run. */
  at: number;
  energy: number;
}

/** The split of greatest energy, and the first of equals. There is none among fewer than four values. */
export async function bestSplit(scope: Scope, series: Float64Array): Promise<Split | undefined> {
  const count = series.length;
  const nSplits = count - 2 * MIN_RUN + 1;
  if (nSplits < 1) return undefined;
  const { control } = scope;
  const chunkSize = Math.max(16, Math.floor(PAIRS_PER_CHUNK / count));
  return scope.temporary(async () => {
    const values = scope.put(series);
    const within = scope.f64(count + 1);
    const added = scope.f64(count);
    await control.part(0, 0.15, () =>
      scope.parallel("distancesToEarlier", { count, chunkSize }, { values, out: added }),
    );
    const sums = within.view();
    for (const [k, distance] of added.view().entries()) sums[k + 1] = sums[k] + distance;

    const energies = scope.f64(nSplits);
    const args = {
      values,
      order: scope.put(range(0, count).sort((a, b) => series[a] - series[b] || a - b)),
      count,
      within,
      reciprocals: scope.put(Float64Array.from({ length: count + 1 }, (_, k) => 1 / k)),
      toRun: scope.perThread(Float64Array, count),
      energies,
    };
    await control.part(0.15, 1, () => scope.parallel("splitEnergies", { count: nSplits, chunkSize }, args));
    const best = energies.view().reduce((best, energy, at, all) => (energy > all[best] ? at : best), 0);
    return { at: best + MIN_RUN, energy: energies.view()[best] };
  });
}

/**
 * E-divisive change points (Matteson and James 2014), ascending: each is the best split of any segment so far. No test
 * stops the search, so there are `count` unless the segments get too short. Time goes with the square of the length.
 */
export async function changePoints(scope: Scope, series: Float64Array, count: number): Promise<number[]> {
  const candidates: (Split & { from: number; to: number })[] = [];
  const found: number[] = [];
  let unsearched = [{ from: 0, to: series.length }];
  await scope.control.each([...range(0, count)], async () => {
    await scope.control.each(unsearched, async ({ from, to }) => {
      const split = await bestSplit(scope, series.subarray(from, to));
      if (split) candidates.push({ from, to, at: from + split.at, energy: split.energy });
    });
    const best = candidates.sort((a, b) => b.energy - a.energy || a.at - b.at).shift();
    unsearched = best
      ? [
          { from: best.from, to: best.at },
          { from: best.at, to: best.to },
        ]
      : [];
    if (best) found.push(best.at);
  });
  return found.sort((a, b) => a - b);
}
