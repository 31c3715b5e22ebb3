// One group's share of `compareConditions`: sum, filter, normalise and test.
import { indicesWhere } from "../../data/arrays.ts";
import { type Column, pickColumn } from "../../data/column.ts";
import { Factor } from "../../data/factor.ts";
import type { Matrix } from "../../data/matrix.ts";
import type { Dense } from "../../engine/numerics/dense.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { type FactoredDesign, factorDesign, isEstimable } from "../linear/design.ts";
import { sumBulks } from "./bulks.ts";
import type { Study } from "./conditions.ts";
import { type Counts, pickGenes, withTotals } from "./counts.ts";
import { type ExpressionFilter, expressedGenes } from "./filter-by-expression.ts";
import { effectiveSizes, type NormMethod } from "./norm-factors.ts";
import { fitVoom, MIN_GENES, voomWeights } from "./voom-fit.ts";

const GENE_STATUSES = ["ok", "absent on one side", "low counts"] as const;
const FAILURES = ["too few samples", "confounded", "too few genes"] as const;
const STATUSES = [...GENE_STATUSES, ...FAILURES];
export type Failure = (typeof FAILURES)[number];
export type ConditionStatus = (typeof STATUSES)[number];

export interface GroupSettings extends Required<ExpressionFilter> {
  normalization: NormMethod;
  minSamples: number;
}

/** One contrast in one group, with a value for every gene. */
export interface Comparison {
  failure: Failure | undefined;
  columns: Record<string, Column>;
}

const STATISTICS = ["avgExpr", "logFC", "statistic", "pval", "padj", "logOdds"] as const;
type Statistics = Record<(typeof STATISTICS)[number], Float64Array>;

/** The number of samples in each condition that a contrast uses. */
function samplesOf({ conditions }: Study, weights: Float64Array): number[] {
  const used = indicesWhere(weights.length, (column) => weights[column] !== 0);
  return Array.from(used, (condition) => conditions.filter((own) => own === condition).length);
}

function findFailure(
  study: Study,
  design: FactoredDesign | undefined,
  weights: Float64Array,
  minSamples: number,
): Failure | undefined {
  if (!design || design.length <= design.rank || Math.min(...samplesOf(study, weights)) < minSamples)
    return "too few samples";
  return isEstimable(weights, design) ? undefined : "confounded";
}

/** The percentage of cells that have each gene, in the conditions whose weight has this sign. */
function percentDetected(study: Study, detected: Dense, weights: Float64Array, sign: number): Float64Array {
  const { bulks, conditions } = study;
  const side = indicesWhere(bulks.length, (bulk) => Math.sign(weights[conditions[bulk]]) === sign);
  const nCells = side.reduce((total, bulk) => total + bulks[bulk].length, 0);
  const values = detected.values.view();
  const percents = new Float64Array(detected.rows);
  for (let gene = 0; gene < percents.length; gene++) {
    for (const bulk of side) percents[gene] += values[gene * bulks.length + bulk];
    percents[gene] = (100 * percents[gene]) / nCells;
  }
  return percents;
}

/** `places` says where each gene is among the tested ones, or -1. `undefined` if too few pass the filter. */
async function testExpressed(
  scope: Scope,
  all: Counts,
  design: FactoredDesign,
  contrasts: Float64Array[],
  settings: GroupSettings & { groupSize: number },
) {
  const { control } = scope;
  const passing = await aside(scope, () => expressedGenes(scope, all, settings.groupSize, settings));
  const genes = passing.filter((gene) => all.geneTotals[gene] > 0);
  if (genes.length < MIN_GENES) return undefined;
  const counts = await pickGenes(scope, all, genes);
  if (counts.sizes.includes(0)) return undefined;
  const sizes = await control.part(0, 0.3, () => effectiveSizes(scope, counts, settings.normalization));
  const weighted = await control.part(0.3, 0.6, () => voomWeights(scope, counts, sizes, design));
  const { tests } = await control.part(0.6, 1, () =>
    fitVoom(scope, weighted, design, { contrasts, exact: true, untested: new Int32Array() }),
  );
  const places = new Int32Array(all.nGenes).fill(-1);
  for (const [place, gene] of genes.entries()) places[gene] = place;
  return { places, statistics: tests.map((own): Statistics => ({ ...own, avgExpr: weighted.avgExpr })) };
}

function statusOf(pval: Float64Array, pctIn: Float64Array, pctOut: Float64Array, failure?: Failure): Factor {
  const at = (gene: number): ConditionStatus => {
    if (Number.isNaN(pval[gene])) return failure ?? "low counts";
    return pctIn[gene] === 0 || pctOut[gene] === 0 ? "absent on one side" : "ok";
  };
  return new Factor(
    Int32Array.from(pval, (_, gene) => STATUSES.indexOf(at(gene))),
    STATUSES,
  );
}

/** A result for each of the study's contrasts. Columns that others explain in this group are left out of its design. */
export async function compareGroup(
  scope: Scope,
  matrix: Matrix,
  study: Study,
  settings: GroupSettings,
): Promise<Comparison[]> {
  const { control } = scope;
  const { nGenes } = matrix;
  const contrasts = study.contrasts.map(({ weights }) => weights);
  const design = study.bulks.length > 0 ? await factorDesign(scope, study.design) : undefined;
  const failures = contrasts.map((weights) => findFailure(study, design, weights, settings.minSamples));
  const testable = contrasts.filter((_, index) => !failures[index]);

  const { sums, detected } = await control.part(0, 0.7, () => sumBulks(scope, matrix, study.bulks));
  const groupSize = Math.min(...testable.flatMap((weights) => samplesOf(study, weights)));
  const tested =
    design && testable.length > 0
      ? await control.part(0.7, 1, async () =>
          testExpressed(scope, await withTotals(scope, sums), design, testable, { ...settings, groupSize }),
        )
      : undefined;

  const blank = new Float64Array(nGenes).fill(Number.NaN);
  return contrasts.map((weights, index) => {
    const own = tested?.statistics[testable.indexOf(weights)];
    const failure = failures[index] ?? (own ? undefined : "too few genes");
    const entries = STATISTICS.map((name) => [name, own ? pickColumn(own[name], tested.places) : blank]);
    const { logOdds, ...leading }: Statistics = Object.fromEntries(entries);
    const [pctIn, pctOut] = [1, -1].map((sign) => percentDetected(study, detected, weights, sign));
    const nSamples = new Int32Array(nGenes).fill(samplesOf(study, weights).reduce((total, count) => total + count, 0));
    const status = statusOf(leading.pval, pctIn, pctOut, failure);
    return { failure, columns: { ...leading, pctIn, pctOut, logOdds, nSamples, status } };
  });
}
