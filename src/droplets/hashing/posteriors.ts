// From each tag's probability of being present to calls, for the callers that fit mixtures.
import { byTagIndex, type Run, type Tag } from "./caller.ts";
import { callByCutoffs, NEGATIVE, putTags } from "./calls.ts";

/**
 * A cell's likeliest set of tags has those with p above one half, or with `inclusive` at it. Where the probability of
 * that set is below `minConfidence` the cell is negative. A tag's cut-off is noted as its highest negative count.
 */
export async function callByPosteriors(
  { scope, record }: Run,
  tags: readonly Tag[],
  posteriors: readonly Float64Array[],
  { minConfidence, inclusive }: { minConfidence: number; inclusive: boolean },
): Promise<Int32Array> {
  const calls = await callByCutoffs(
    scope,
    putTags(scope, posteriors),
    tags.map(() => 0.5),
    inclusive,
  );
  const confidence = new Float64Array(calls.length).fill(1);
  for (const [at, tag] of tags.entries()) {
    let cutoff = 0;
    for (let cell = 0; cell < calls.length; cell++) {
      const p = posteriors[at][cell];
      confidence[cell] *= Math.max(p, 1 - p);
      if (p < 0.5) cutoff = Math.max(cutoff, tag.counts[cell]);
    }
    record("cutoff", cutoff, tag);
  }
  return byTagIndex(
    calls.map((call, cell) => (confidence[cell] < minConfidence ? NEGATIVE : call)),
    tags,
  );
}
