// DropletUtils' hashedDrops on plain counts.
import { indicesWhere, meanOf } from "../../data/arrays.ts";
import { flag, number, type Resolved, type Rules } from "../../data/options.ts";
import { mad, median, quantiles } from "../../data/order-statistics.ts";
import { sortScratchBytes } from "../../engine/numerics/sort.ts";
import { rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { inTurn } from "./caller.ts";
import { putTags } from "./calls.ts";
import { logOf } from "./counts.ts";

export interface AmbientOptions {
  /** The least share of cells that the ambient estimate expects on each side of a tag's split. Default 0.05. */
  minProp?: number;
  /** The least that is added before taking ratios. Its fraction is dropped, as in the original. Default 5. */
  pseudoCount?: number;
  /** Compares each second tag with the median cell's ambient level, and not with its own cell's. Default false. */
  constantAmbient?: boolean;
  /** A doublet's logFC2 is this many MADs above the median. Default 3. */
  doubletMads?: number;
  /** It is also above this. Default 2. */
  doubletMin?: number;
  /** Takes the upper of two clusters of logFC2 as the doublets, which suits very many of them. Default false. */
  doubletMixture?: boolean;
  /** A confident cell's logFC is less than this many MADs below the median. Default 3. */
  confidentMads?: number;
  /** It is also above this. Default 2. */
  confidentMin?: number;
}

export const ambientRules = {
  minProp: number({ min: 0, max: 0.5 }).or(0.05),
  pseudoCount: number({ min: 1 }).or(5),
  constantAmbient: flag().or(false),
  doubletMads: number({ min: 0 }).or(3),
  doubletMin: number().or(2),
  doubletMixture: flag().or(false),
  confidentMads: number({ min: 0 }).or(3),
  confidentMin: number().or(2),
} satisfies Rules<AmbientOptions>;

type Settings = Resolved<typeof ambientRules>;

const MIXTURE_PROPORTION = 0.05;

/** 1 for the values outside the lower of two groups, whose centres start at the quantiles p and 1 - p. */
async function upperGroup(scope: Scope, values: Float64Array, p: number): Promise<Uint8Array> {
  const [low, high] = quantiles(values, [p, 1 - p]);
  if (low === high) return Uint8Array.from(values, (value) => Number(value > low));
  return scope.temporary(async () => {
    const { length } = values;
    const isUpper = scope.reserve(Uint8Array, length);
    await scope.submit("splitInTwo", { x: scope.put(values), length, low, high, isUpper, scratch: scope.f64(4) });
    return scope.take(isUpper);
  });
}

/** Each tag's mean count over the lower of its two groups of log counts. */
export function estimateAmbient(scope: Scope, rows: readonly Float64Array[], minProp: number) {
  return inTurn(scope, rows, async (counts) => {
    const isUpper = await upperGroup(scope, await logOf(scope, counts, 1), minProp);
    return meanOf(counts.filter((_, cell) => !isUpper[cell]));
  });
}

async function findDoublets(scope: Scope, logFC2: Float64Array, settings: Settings) {
  if (Number.isNaN(logFC2[0])) return { isDoublet: new Uint8Array(logFC2.length), doubletThreshold: Number.NaN };
  if (settings.doubletMixture) {
    const isDoublet = await upperGroup(scope, logFC2, MIXTURE_PROPORTION);
    const doubletThreshold = logFC2.reduce(
      (most, own, cell) => (isDoublet[cell] ? most : Math.max(most, own)),
      -Infinity,
    );
    return { isDoublet, doubletThreshold };
  }
  const center = median(logFC2);
  const doubletThreshold = Math.max(settings.doubletMin, center + settings.doubletMads * mad(logFC2, center));
  return { isDoublet: new Uint8Array(logFC2.map((own) => Number(own > doubletThreshold))), doubletThreshold };
}

/**
 * `ranked` has each cell's `perSample` + 1 most abundant tags, or -1. Tags without ambient counts take no part, and one must have some.
 * A statistic or threshold for which there are too few tags is NaN.
 */
export async function callAboveAmbient(
  scope: Scope,
  rows: readonly Float64Array[],
  { ambient, perSample, ...settings }: Settings & { ambient: readonly number[]; perSample: number },
) {
  const used = Array.from(indicesWhere(rows.length, (tag) => ambient[tag] > 0));
  const {
    values: counts,
    nCells,
    nTags,
  } = putTags(
    scope,
    used.map((tag) => rows[tag]),
  );
  const out = { last: scope.f64(nCells), next: scope.f64(nCells), pseudoCounts: scope.f64(nCells) };
  const ranked = scope.i32(nCells * (perSample + 1));
  await scope.parallel("rankTagsAboveAmbient", rangeOf(nCells, 40 * nTags), {
    ...{ counts, nCells, nTags, perSample, ranked, ...out },
    ambient: scope.putAs(
      Float64Array,
      used.map((tag) => ambient[tag]),
    ),
    pseudoCount: Math.trunc(settings.pseudoCount),
    values: scope.perThread(Float64Array, nTags),
    order: scope.perThread(Int32Array, nTags),
    scratch: scope.perThread(Uint8Array, sortScratchBytes(nTags)),
  });

  const [last, next, pseudoCounts] = [out.last, out.next, out.pseudoCounts].map((span) => scope.take(span));
  if (nTags <= 2 * perSample) pseudoCounts.fill(Number.NaN);
  else if (settings.constantAmbient) pseudoCounts.fill(median(pseudoCounts));
  const log2Ratio = (above: Float64Array, below: Float64Array) =>
    logOf(
      scope,
      above.map((value, cell) => value / below[cell]),
      0,
      Math.LN2,
    );
  const logFC = await log2Ratio(last, next);
  const logFC2 = await log2Ratio(next, pseudoCounts);

  const { isDoublet, doubletThreshold } = await findDoublets(scope, logFC2, settings);
  const singlets = logFC.filter((_, cell) => !isDoublet[cell]);
  const center = median(singlets);
  const confidentThreshold = Math.max(settings.confidentMin, center - settings.confidentMads * mad(singlets, center));
  return {
    ranked: scope.take(ranked).map((place) => used[place] ?? -1),
    ...{ logFC, logFC2, isDoublet, doubletThreshold, confidentThreshold },
    isConfident: isDoublet.map((doublet, cell) => Number(!doublet && logFC[cell] > confidentThreshold)),
  };
}
