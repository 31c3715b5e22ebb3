// BFF on raw counts (Boggy et al. 2022): a tag is positive beyond the valley of its density.
import { number, type Rules } from "../../../data/options.ts";
import { byTagIndex, type Caller, requireTags } from "../caller.ts";
import { callByCutoffs, putTags } from "../calls.ts";
import { cutTags, MIN_MEAN } from "../valley.ts";

export interface BffRawOptions {
  /** A tag whose mean count is no higher is left out. Default 10. */
  minMean?: number;
}

const rules = { minMean: number({ min: 0 }).or(MIN_MEAN) } satisfies Rules<BffRawOptions>;

const MAX_PEAKS = 3;

export const bffRaw: Caller<typeof rules> = {
  rules,
  needsModes: true,
  async call(run, given, { minMean }) {
    const { tags, cutoffs } = await cutTags(run, given, MAX_PEAKS, minMean);
    requireTags(tags, 1);
    const counts = putTags(
      run.scope,
      tags.map((tag) => tag.counts),
    );
    return byTagIndex(await callByCutoffs(run.scope, counts, cutoffs), tags);
  },
};
