import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import { checkOptions, either, integer, number, oneOf, optional, type Rules } from "../data/options.ts";
import { Table } from "../data/table.ts";

/** Every threshold is inclusive, and by default lets every row through. */
export interface TopMarkersOptions {
  /** Genes for each group, or Infinity for all that pass. Default 10. */
  count?: number;
  /** The lowest `auc`. Default: no limit. */
  minAuc?: number;
  /** The highest `pval`. Default 1. */
  maxPval?: number;
  /** The highest `padj`. Default 1. */
  maxPadj?: number;
  /** The lowest `pctIn`, from 0 to 100. Default 0. */
  minPctIn?: number;
  /** The highest `pctOut`. Default 100. */
  maxPctOut?: number;
}

const share = number({ min: 0, max: 1 });
const percentage = number({ min: 0, max: 100 });
const rules = {
  count: either(integer({ min: 1 }), oneOf(Infinity)).or(10),
  minAuc: optional(share),
  maxPval: share.or(1),
  maxPadj: share.or(1),
  minPctIn: percentage.or(0),
  maxPctOut: percentage.or(100),
} satisfies Rules<TopMarkersOptions>;

function bestByAuc(markers: Table<object>, passing: number[][], count: number): number[][] {
  const [auc, logFC] = [markers.numbers("auc"), markers.numbers("logFC")];
  return passing.map((rows) => {
    const ascending = new Float64Array(rows.map((row) => auc[row])).sort();
    const lowest = ascending[Math.max(0, rows.length - count)];
    return rows.filter((row) => auc[row] >= lowest).sort((a, b) => auc[b] - auc[a] || logFC[b] - logFC[a] || a - b);
  });
}

function bestByPval(markers: Table<object>, passing: number[][], count: number): number[][] {
  const [pval, logFC] = [markers.numbers("pval"), markers.numbers("logFC")];
  return passing.map((rows) =>
    rows
      .filter((row) => logFC[row] > 0)
      .sort((a, b) => pval[a] - pval[b] || logFC[b] - logFC[a] || a - b)
      .slice(0, count),
  );
}

/**
 * Of a marker table's rows that pass the thresholds, each group's `count` with the highest `auc`, and any more that tie
 * with the last. A table without `auc` gives its raised genes with the smallest `pval`. `rank` counts from 1 within a
 * group. Ties go by the larger `logFC`, then by the table's order.
 */
export function topMarkers<Fields extends object>(
  markers: Table<Fields>,
  options: TopMarkersOptions = {},
): Table<Fields & { rank: number }> {
  const { count, minAuc, maxPval, maxPadj, minPctIn, maxPctOut } = checkOptions("topMarkers", options, rules);
  if (!(markers instanceof Table))
    throw new CytosolError("BAD_DATA", `topMarkers takes a Table of markers, but got ${describe(markers)}.`);
  const { codes, levels } = markers.factor("group");
  const [pval, padj, pctIn, pctOut] = ["pval", "padj", "pctIn", "pctOut"].map((name) => markers.numbers(name));
  const auc = markers.has("auc") || minAuc !== undefined ? markers.numbers("auc") : undefined;

  const passing = levels.map((): number[] => []);
  for (let row = 0; row < markers.length; row++) {
    const isSignificant = pval[row] <= maxPval && padj[row] <= maxPadj;
    const isSpecific = (!auc || auc[row] >= (minAuc ?? 0)) && pctIn[row] >= minPctIn && pctOut[row] <= maxPctOut;
    if (isSignificant && isSpecific) passing[codes[row]]?.push(row);
  }
  const best = (auc ? bestByAuc : bestByPval)(markers, passing, count);
  const rank = Int32Array.from(best.flatMap((rows) => rows.map((_, at) => at + 1)));
  return markers.pick(best.flat()).with({ rank });
}
