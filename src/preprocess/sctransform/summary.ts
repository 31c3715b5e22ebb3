import { indicesWhere } from "../../data/arrays.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import type { Scope } from "../../engine/scope.ts";
import { geneMoments } from "../gene-moments.ts";

const HISTOGRAM_BINS = 4096;

export interface CountSummary {
  /** By cell. */
  totals: Float64Array;
  /** By gene, over the cells that have counts. */
  means: Float64Array;
  variances: Float64Array;
  detected: Float64Array;
  geometricMeans: Float64Array;
  /** log10 of the geometric means: the axis along which genes are sampled and smoothed. */
  abundances: Float64Array;
  medianNonZero: number;
}

function medianOfHistogram(histogram: Float64Array): number {
  let total = 0;
  const cumulative = histogram.map((count) => {
    total += count;
    return total;
  });
  return (cumulative.findIndex((below) => below >= total / 2) + cumulative.findIndex((below) => below > total / 2)) / 2;
}

export async function summarize(scope: Scope, counts: Matrix): Promise<CountSummary> {
  const { control } = scope;
  const { nGenes } = counts;
  const size = HISTOGRAM_BINS;
  const [logs, histogram, totals, logSums] = [size, size, counts.nCells, nGenes].map((length) => scope.f64(length));
  scope.call("tabulateLogs", { logs, size });
  const sums = { logSums: scope.summed(logSums), histogram: scope.summed(histogram) };
  await control.part(0, 0.5, () => forEachCellBlock(scope, counts, "summarizeCounts", { logs, size, totals, ...sums }));

  const cellTotals = scope.take(totals);
  const filled = indicesWhere(counts.nCells, (cell) => cellTotals[cell] > 0);
  const moments = await control.part(0.5, 1, () =>
    geneMoments(scope, filled.length > 0 ? counts.selectCells(filled) : counts),
  );
  const [means, logMeans] = [scope.f64(nGenes), scope.f64(nGenes)];
  scope.call("finishGeometricMeans", { logSums, nGenes, nCells: filled.length, means, logMeans });
  return {
    totals: cellTotals,
    means: scope.take(moments.means),
    variances: scope.take(moments.variances),
    detected: scope.take(moments.detected),
    geometricMeans: scope.take(means),
    abundances: scope.take(logMeans),
    medianNonZero: medianOfHistogram(scope.take(histogram)),
  };
}
