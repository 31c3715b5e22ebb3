// demuxEM (Gaublomme et al. 2019): what is left of a cell's counts once the background has explained all it can.
import { gather, indicesWhere, sumOf } from "../../../data/arrays.ts";
import { number, type Rules } from "../../../data/options.ts";
import { rangeOf } from "../../../engine/numerics/steps.ts";
import { byTagIndex, type Caller, keepTags, type Run, requireTags, type Tag } from "../caller.ts";
import { NEGATIVE, putTags } from "../calls.ts";
import { cellSums, isConstant, logOf, twoMeans } from "../counts.ts";

export interface DemuxemOptions {
  /** The Dirichlet prior of each tag. Default 0, which favours few tags. */
  alpha?: number;
  /** That of the background. Default 1. */
  alphaNoise?: number;
  /** A cell with fewer counts beyond the background is negative. Default 10. */
  minSignal?: number;
  /** EM stops when the shares change by no more than this in all. Default 1e-6. */
  tolerance?: number;
  /** Where there is RNA, a cell with fewer genes is negative. Default 100. */
  minGenes?: number;
  /** The same for its UMIs. Default 100. */
  minUmis?: number;
}

const rules = {
  alpha: number({ min: 0 }).or(0),
  alphaNoise: number({ min: 0 }).or(1),
  minSignal: number({ min: 0 }).or(10),
  tolerance: number({ above: 0, max: 0.5 }).or(1e-6),
  minGenes: number({ min: 0 }).or(100),
  minUmis: number({ min: 0 }).or(100),
} satisfies Rules<DemuxemOptions>;

const STARTS = 3;
/** About what EM spends on one tag of one cell. */
const WORK_PER_TAG = 500;

/** Each tag's counts in the shallower of two groups of droplets. */
async function backgroundCounts({ scope, seed }: Run, tags: readonly Tag[]): Promise<number[]> {
  const totals = cellSums(tags.map(({ counts }) => counts));
  const counted = indicesWhere(totals.length, (cell) => totals[cell] > 0);
  const logs = await logOf(scope, gather(totals, counted));
  const isDeep = isConstant(logs) ? [] : await twoMeans(scope, logs, seed, STARTS);
  const shallow = counted.filter((_, at) => !isDeep[at]);
  return tags.map(({ counts }) => sumOf(gather(counts, shallow)));
}

export const demuxem: Caller<typeof rules> = {
  rules,
  needsModes: false,
  async call(run, given, { minGenes, minUmis, ...options }) {
    const { scope, rna } = run;
    const pooled = await backgroundCounts(run, given);
    const tags = keepTags(run, given, "it has no background counts", (_, at) => pooled[at] > 0);
    requireTags(tags, 2);
    const total = sumOf(pooled);
    const shares = pooled.filter(Boolean).map((count) => count / total);
    for (const [at, tag] of tags.entries()) run.record("background", shares[at], tag);

    const {
      values: counts,
      nCells,
      nTags,
    } = putTags(
      scope,
      tags.map((tag) => tag.counts),
    );
    const calls = scope.i32(nCells);
    await scope.parallel("callByBackground", rangeOf(nCells, WORK_PER_TAG * nTags), {
      ...{ ...options, counts, nCells, nTags, calls },
      background: scope.putAs(Float64Array, [...shares, 0]),
      scratch: scope.perThread(Float64Array, 3 * (nTags + 1)),
    });
    const lacksRna = (cell: number) => rna && (rna.genes[cell] < minGenes || rna.umis[cell] < minUmis);
    return byTagIndex(
      scope.take(calls).map((call, cell) => (lacksRna(cell) ? NEGATIVE : call)),
      tags,
    );
  },
};
