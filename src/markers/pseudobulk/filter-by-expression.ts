import { indicesWhere } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { number, type Rules, resolveOptions, text } from "../../data/options.ts";
import { median } from "../../data/order-statistics.ts";
import { requireLayer } from "../../data/require.ts";
import type { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { type Design, designRule, factorDesign, resolveDesign } from "../linear/design.ts";
import { INTERCEPT } from "../linear/design-matrix.ts";
import { type Counts, putCounts } from "./counts.ts";

export interface ExpressionFilter {
  /** The count, in a library of median size, that a gene must reach in enough samples. Default 10. */
  minCount?: number;
  /** The least sum over all samples. Default 15. */
  minTotalCount?: number;
}

export interface FilterByExpressionOptions extends ControlOptions, ExpressionFilter {
  /** Its smallest group sets how many samples are enough. Default "~ 1": all samples are one group. */
  design?: Design;
  /** Default "counts". */
  layer?: string;
}

export const filterRules = {
  minCount: number({ min: 0 }).or(10),
  minTotalCount: number({ min: 0 }).or(15),
} satisfies Rules<ExpressionFilter>;

const rules = {
  ...filterRules,
  design: designRule().or("~ 1"),
  layer: text().or("counts"),
} satisfies Rules<FilterByExpressionOptions>;

/** Of a group's samples beyond the first `LARGE_GROUP`, only a share need to reach the count. */
const LARGE_GROUP = 10;
const SHARE_BEYOND = 0.7;
const ROUNDING = 1e-9;

/** The size of the design's smallest group: one over the largest leverage. */
export function smallestGroup(scope: Scope, design: Table): Promise<number> {
  return scope.temporary(async () => {
    const { leverages } = await factorDesign(
      scope,
      design.with({ [INTERCEPT]: new Float64Array(design.length).fill(1) }),
    );
    return 1 / leverages.reduce((most, leverage) => Math.max(most, leverage));
  });
}

/** The genes that pass, where the smallest group has `groupSize` samples. */
export async function expressedGenes(
  scope: Scope,
  { matrix, nGenes, nSamples, sizes, geneTotals }: Counts,
  groupSize: number,
  { minCount, minTotalCount }: Required<ExpressionFilter>,
): Promise<Int32Array> {
  const enough = Math.min(groupSize, LARGE_GROUP + SHARE_BEYOND * (groupSize - LARGE_GROUP)) - ROUNDING;
  const out = scope.f64(nGenes);
  const args = { counts: matrix.values, nSamples, sizes: scope.put(sizes), share: minCount / median(sizes), out };
  await scope.parallel("countAbundant", rangeOf(nGenes, 2 * nSamples), args);
  const reached = out.view();
  return indicesWhere(nGenes, (gene) => reached[gene] >= enough && geneTotals[gene] >= minTotalCount);
}

/** Keeps the genes that have enough counts to be tested over samples, as edgeR's filterByExpr. */
export async function filterByExpression(data: Dataset, options: FilterByExpressionOptions = {}): Promise<Dataset> {
  const { control, design: given, ...settings } = resolveOptions("filterByExpression", options, rules);
  const matrix = requireLayer(control.step, data, settings.layer, "counts");
  const { design, kept } = resolveDesign(control, data.cells, given);
  const genes = await compute(control, async (scope) => {
    const counts = await putCounts(scope, matrix.selectCells(kept), data.cells.pick(kept).strings("barcode"));
    return expressedGenes(scope, counts, await smallestGroup(scope, design), settings);
  });
  if (genes.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step}: no gene reaches ${settings.minCount} counts in enough samples. If these are single cells, call pseudobulk first; otherwise lower minCount.`,
    );
  }
  return data
    .selectGenes(genes)
    .with({ history: data.history })
    .withStep(control.step, { ...settings, design: typeof given === "string" ? given : given.names });
}
