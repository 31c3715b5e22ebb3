// BOOST's size factors. assembly/spatial/boost/size-factors.ts has the formulas.
import { indicesWhere } from "../../../data/arrays.ts";
import type { Control, ControlOptions } from "../../../data/control.ts";
import type { Dataset } from "../../../data/dataset.ts";
import { CytosolError } from "../../../data/errors.ts";
import { listSome, plural } from "../../../data/format.ts";
import type { Matrix } from "../../../data/matrix.ts";
import { oneOf, type Rules, resolveOptions, text } from "../../../data/options.ts";
import { median } from "../../../data/order-statistics.ts";
import { requireLayer } from "../../../data/require.ts";
import { forEachCellBlock } from "../../../engine/cell-blocks.ts";
import { compute } from "../../../engine/compute.ts";
import { countGeneEntries } from "../../../engine/gene-blocks.ts";
import { mapF64 } from "../../../engine/numerics/elementwise.ts";
import { aside } from "../../../engine/numerics/steps.ts";
import type { Scope } from "../../../engine/scope.ts";
import type { Span } from "../../../engine/workspace.ts";
import { spotTotals } from "../survey.ts";

export const SIZE_FACTOR_METHODS = ["TSS", "Q75", "RLE", "TMM"] as const;
export type SizeFactorMethod = (typeof SIZE_FACTOR_METHODS)[number];

export interface BoostSizeFactorsOptions extends ControlOptions {
  /** Default "TSS", the spot's total. As in BOOST, "Q75" falls as the total rises. */
  method?: SizeFactorMethod;
  /** Default "counts". */
  layer?: string;
}

const rules = {
  method: oneOf(...SIZE_FACTOR_METHODS).or("TSS"),
  layer: text().or("counts"),
} satisfies Rules<BoostSizeFactorsOptions>;

/** A spot with under this share of the median total is nearly empty. */
const NEARLY_EMPTY = 0.01;

/** Each spot's total. Nearly empty spots are named in a warning. */
export async function checkedTotals(control: Control, data: Dataset, counts: Matrix): Promise<Float64Array> {
  const totals = await spotTotals(control, counts);
  const limit = NEARLY_EMPTY * median(totals.filter((total) => total > 0));
  if (Number.isNaN(limit))
    throw new CytosolError("BAD_DATA", `${control.step}: no spot has any counts. Check the layer and the gene filter.`);
  const poor = indicesWhere(totals.length, (spot) => totals[spot] < limit);
  if (poor.length > 0) {
    const names = listSome(data.cells.pick(poor).strings("barcode"), 3);
    control.warn(
      `Next to no counts in ${plural(poor.length, "spot")} (${names}), where a single count becomes an extreme value. They are kept; remove them with filterCells.`,
    );
  }
  return totals;
}

/** The first spot with counts whose upper quartile, as a share of its total, is nearest the mean. */
async function referenceSpot(scope: Scope, counts: Matrix, totals: Float64Array): Promise<number> {
  const nDetected = (await aside(scope, () => countGeneEntries(scope, counts))).filter(Boolean).length;
  const out = scope.f64(counts.nCells);
  await forEachCellBlock(scope, counts, "spotQuartiles", { nDetected, out });
  const quartiles = scope.take(out);
  const spots = indicesWhere(totals.length, (spot) => totals[spot] > 0);
  const share = (spot: number) => quartiles[spot] / totals[spot];
  const mean = spots.reduce((total, spot) => total + share(spot), 0) / spots.length;
  return spots.reduce((best, spot) => (Math.abs(share(spot) - mean) < Math.abs(share(best) - mean) ? spot : best));
}

async function trimmedMeans(scope: Scope, counts: Matrix, totals: Float64Array, out: Span<Float64Array>) {
  const { nGenes } = counts;
  const spot = await scope.control.part(0, 0.2, () => referenceSpot(scope, counts, totals));
  const [reference, referenceLogs] = [scope.f64(nGenes), scope.f64(nGenes)];
  await aside(scope, () => forEachCellBlock(scope, counts.selectCells([spot]), "firstCellValues", { out: reference }));
  scope.call("logShares", { counts: reference, nGenes, size: totals[spot], out: referenceLogs });
  const scratch = scope.perThread(Float64Array, 7 * nGenes + 4);
  const args = { reference, referenceLogs, referenceTotal: totals[spot], scratch, out };
  await scope.control.part(0.2, 1, () => forEachCellBlock(scope, counts, "trimmedMeanFactors", args));
}

async function medianRatios(scope: Scope, counts: Matrix, out: Span<Float64Array>) {
  const logs = scope.f64(counts.nGenes);
  await scope.control.part(0, 0.5, () =>
    forEachCellBlock(scope, counts, "meanLogCounts", { nSpots: counts.nCells, out: scope.summed(logs) }),
  );
  const geometricMeans = await aside(scope, () => mapF64(scope, "exp", logs));
  await scope.control.part(0.5, 1, () =>
    forEachCellBlock(scope, counts, "medianRatioFactors", { geometricMeans, out }),
  );
}

export async function sizeFactorsOf(control: Control, counts: Matrix, totals: Float64Array, method: SizeFactorMethod) {
  if (method === "TSS") return totals;
  return compute(control, async (scope) => {
    const out = scope.f64(counts.nCells);
    if (method === "TMM") await trimmedMeans(scope, counts, totals, out);
    else if (method === "RLE") await medianRatios(scope, counts, out);
    else await forEachCellBlock(scope, counts, "quartileFactors", { nSpots: counts.nCells, out });
    return scope.take(out);
  });
}

/** Each spot's size factor, as BOOST defines it and so not rescaled. A spot without counts gets 0. */
export async function boostSizeFactors(data: Dataset, options: BoostSizeFactorsOptions = {}): Promise<Float64Array> {
  const { control, method, layer } = resolveOptions("boostSizeFactors", options, rules);
  const counts = requireLayer(control.step, data, layer, "counts");
  const totals = await control.part(0, 0.1, () => checkedTotals(control, data, counts));
  return control.part(0.1, 1, () => sizeFactorsOf(control, counts, totals, method));
}
