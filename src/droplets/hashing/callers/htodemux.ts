// HTODemux (Stoeckius et al. 2018) as cellhashR varies it: a negative binomial fitted to each tag's lowest clusters.

import { gather, meanOf, membersOf } from "../../../data/arrays.ts";
import { concatColumns } from "../../../data/column.ts";
import { integer, number, type Rules } from "../../../data/options.ts";
import { quantile } from "../../../engine/numerics/distributions.ts";
import { aside } from "../../../engine/numerics/steps.ts";
import type { Scope } from "../../../engine/scope.ts";
import { byTagIndex, type Caller, failure, inTurn } from "../caller.ts";
import { callByCutoffs, putTags } from "../calls.ts";
import { clara } from "../clara.ts";
import { FIT_LENGTH, putCounts } from "../count-fits.ts";
import { centeredLogRatio, logOf } from "../counts.ts";

export interface HtodemuxOptions {
  /** The quantile of the background above which a cell is positive. Default 0.95. */
  positiveQuantile?: number;
  /** The samples that CLARA clusters. Default 100. */
  samples?: number;
}

const rules = {
  positiveQuantile: number({ above: 0, max: 1 }).or(0.95),
  samples: integer({ min: 1 }).or(100),
} satisfies Rules<HtodemuxOptions>;

/** The counts of the two lowest clusters, or of more while those are all zero. It never takes the top three, unless it must. */
function backgroundOf(counts: Float64Array, clusters: readonly Int32Array[], nTags: number): Float64Array {
  const ranked = clusters
    .map((cells) => gather(counts, cells))
    .map((own) => ({ own, mean: meanOf(own) }))
    .sort((a, b) => a.mean - b.mean);
  const most = Math.max(nTags - 2, 1);
  const size = Math.min(most, Math.max(2, 1 + ranked.findIndex(({ mean }) => mean > 0)));
  return concatColumns(ranked.slice(0, size).map(({ own }) => own)) as Float64Array;
}

async function backgroundQuantile(scope: Scope, counts: Float64Array, probability: number): Promise<number> {
  if (!counts.some(Boolean)) return 0;
  const { items, weigh } = putCounts(scope, counts);
  const model = { ...items, weights: weigh(() => true), fit: scope.f64(FIT_LENGTH) };
  scope.call("fitCountMoments", { ...model, lost: 1 });
  scope.call("fitCountRegression", { ...model, hasSlope: false });
  const fitted = { family: "negativeBinomial", mean: meanOf(counts), size: model.fit.view()[2] } as const;
  const logP = scope.put(await logOf(scope, Float64Array.of(probability)));
  return (await aside(scope, () => quantile(scope, fitted, logP, "lower"))).view()[0];
}

export const htodemux: Caller<typeof rules> = {
  rules,
  needsModes: true,
  async call({ scope, record }, tags, { positiveQuantile, samples }) {
    const { control } = scope;
    const rows = tags.map(({ counts }) => counts);
    const k = tags.length + 1;
    if (rows[0].length <= k) throw failure(`it needs more cells than its ${k} clusters`);
    const ratios = await control.part(0, 0.1, () => inTurn(scope, rows, (counts) => centeredLogRatio(scope, counts)));
    const labels = await control.part(0.1, 0.9, () => clara(scope, putTags(scope, ratios), k, samples));
    const clusters = membersOf(labels, k).filter(({ length }) => length > 0);
    const cutoffs = await control.part(0.9, 1, () =>
      inTurn(scope, rows, (counts) =>
        backgroundQuantile(scope, backgroundOf(counts, clusters, tags.length), positiveQuantile),
      ),
    );
    for (const [at, tag] of tags.entries()) record("cutoff", cutoffs[at], tag);
    return byTagIndex(await callByCutoffs(scope, putTags(scope, rows), cutoffs), tags);
  },
};
