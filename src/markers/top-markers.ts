import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import { checkOptions, either, integer, number, oneOf, type Rules } from "../data/options.ts";
import { Table } from "../data/table.ts";

/** Every threshold is inclusive, and by default lets every row through. */
export interface TopMarkersOptions {
  /** Genes for each group, or Infinity for all that pass. Default 10. */
  count?: number;
  minAuc?: number;
  maxPval?: number;
  maxPadj?: number;
  /** Percentages, from 0 to 100. */
  minPctIn?: number;
  maxPctOut?: number;
}

const share = number({ min: 0, max: 1 });
const percentage = number({ min: 0, max: 100 });
const rules = {
  count: either(integer({ min: 1 }), oneOf(Infinity)).or(10),
  minAuc: share.or(0),
  maxPval: share.or(1),
  maxPadj: share.or(1),
  minPctIn: percentage.or(0),
  maxPctOut: percentage.or(100),
} satisfies Rules<TopMarkersOptions>;

/**
 * Of the rows from `wilcoxonAuc` that pass the thresholds, each group's `count` with the highest `auc`, and any more that
 * tie with the last. `rank` counts from 1 within a group. Ties go by the larger `logFC`, then by the table's order.
 */
export function topMarkers<Fields extends object>(
  markers: Table<Fields>,
  options: TopMarkersOptions = {},
): Table<Fields & { rank: number }> {
  const { count, minAuc, maxPval, maxPadj, minPctIn, maxPctOut } = checkOptions("topMarkers", options, rules);
  if (!(markers instanceof Table))
    throw new CytosolError("BAD_DATA", `topMarkers takes the Table from wilcoxonAuc, but got ${describe(markers)}.`);
  const { codes, levels } = markers.factor("group");
  const [auc, logFC, pval, padj, pctIn, pctOut] = ["auc", "logFC", "pval", "padj", "pctIn", "pctOut"].map((name) =>
    markers.numbers(name),
  );

  const passing = levels.map((): number[] => []);
  for (let row = 0; row < markers.length; row++) {
    const isSignificant = pval[row] <= maxPval && padj[row] <= maxPadj;
    const isSpecific = auc[row] >= minAuc && pctIn[row] >= minPctIn && pctOut[row] <= maxPctOut;
    if (isSignificant && isSpecific) passing[codes[row]]?.push(row);
  }
  const best = passing.map((rows) => {
    const ascending = new Float64Array(rows.map((row) => auc[row])).sort();
    const lowest = ascending[Math.max(0, rows.length - count)];
    return rows.filter((row) => auc[row] >= lowest).sort((a, b) => auc[b] - auc[a] || logFC[b] - logFC[a] || a - b);
  });
  const rank = Int32Array.from(best.flatMap((rows) => rows.map((_, at) => at + 1)));
  return markers.pick(best.flat()).with({ rank });
}
