import type { Column } from "../data/column.ts";
import type { Control, ControlOptions } from "../data/control.ts";
import { Dataset } from "../data/dataset.ts";
import { geneTable } from "../data/dataset-parts.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor, type Level } from "../data/factor.ts";
import { describe, formatCount, plural } from "../data/format.ts";
import { Matrix } from "../data/matrix.ts";
import { listOf, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { Key, requireLayer } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { none } from "../engine/arguments.ts";
import { compute } from "../engine/compute.ts";
import { forEachGeneBlock, hasWideValues } from "../engine/gene-blocks.ts";
import { adjustInScope } from "../engine/numerics/p-adjust.ts";
import { sortScratchBytes } from "../engine/numerics/sort.ts";
import type { Scope } from "../engine/scope.ts";
import { groupList, requireLabels, selectGroups } from "./groups.ts";

interface SharedOptions extends ControlOptions {
  /** Compares only these groups, leaving out all other cells: two give a pairwise test. */
  groups?: readonly Level[];
}

export interface WilcoxonAucOptions extends SharedOptions {
  /** The column of `cells` that holds the groups. Default "cluster". */
  groupBy?: string;
  /** Default "normalized", which must then hold logs. A layer that is named may hold anything, also "counts". */
  layer?: string;
}

export interface WilcoxonAucMatrixOptions extends SharedOptions {
  /** The genes' names. Default "gene0", "gene1" and so on. */
  genes?: readonly string[];
}

/** One gene in one group, against the rest of the cells. */
export interface WilcoxonAucRow {
  /** The symbol, which may repeat. */
  gene: string;
  group: Level;
  /** The mean in the group. */
  avgExpr: number;
  /** That mean less the mean of the rest. No logarithm is taken: the values are logs already. */
  logFC: number;
  /** Mann and Whitney's U. */
  statistic: number;
  /** Two-sided, by the normal approximation with corrections for ties and continuity. It is 0 below 5e-324. */
  pval: number;
  /** Benjamini-Hochberg, over the genes of one group. */
  padj: number;
  /** The percentage of the group's cells, and of the rest, whose value is not 0. */
  pctIn: number;
  pctOut: number;
  /** The chance that a cell of the group has a higher value than one of the rest, a tie counting half. */
  auc: number;
  geneId: string;
}

const datasetRules = {
  groupBy: text().or(Key.cluster),
  groups: optional(groupList()),
  layer: optional(text()),
} satisfies Rules<WilcoxonAucOptions>;

const matrixRules = {
  groups: optional(groupList()),
  genes: optional(listOf(text())),
} satisfies Rules<WilcoxonAucMatrixOptions>;

const STEP = "wilcoxonAuc";
/** The results of more rows than this would not fit into the workspace. */
const MAX_ROWS = 50_000_000;
const ROWS_PER_CALL = 1 << 16;

async function testGenes(scope: Scope, matrix: Matrix, labels: Factor) {
  const { nCells, nGenes } = matrix;
  const nGroups = labels.levels.length;
  const [avgExpr, logFC, statistic, pval, pctIn, pctOut, auc] = Array.from({ length: 7 }, () =>
    scope.reserve(Float64Array, nGroups * nGenes),
  );
  const args = {
    ...{ avgExpr, logFC, statistic, pval, pctIn, pctOut, auc, nGenes, nGroups },
    labels: scope.put(labels.codes),
    sizes: scope.put(labels.sizes()),
    scratch: scope.perThread(Uint8Array, scope.call("rankSumBytes", { nCells, nGroups })),
    sortScratch: hasWideValues(matrix) ? scope.perThread(Uint8Array, sortScratchBytes(nCells)) : none,
  };
  const genesPerCall = Math.min(256, Math.ceil(ROWS_PER_CALL / nGroups));
  await scope.control.part(0, 0.97, () => forEachGeneBlock(scope, matrix, "rankSumTests", args, { genesPerCall }));
  const padj = scope.put(pval.view());
  await scope.control.part(0.97, 1, () => adjustInScope(scope, padj, "BH", { familySize: nGenes }));
  return Object.entries({ avgExpr, logFC, statistic, pval, padj, pctIn, pctOut, auc }).map(
    ([name, span]) => [name, scope.take(span)] as const,
  );
}

function repeated(names: readonly string[], times: number): string[] {
  const all = new Array<string>(names.length * times);
  for (let at = 0; at < all.length; at++) all[at] = names[at % names.length];
  return all;
}

async function compare(
  control: Control,
  { matrix, labels }: { matrix: Matrix; labels: Factor },
  genes: Table,
): Promise<Table<WilcoxonAucRow>> {
  const { nGenes } = matrix;
  const nGroups = labels.levels.length;
  if (nGroups * nGenes > MAX_ROWS) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP}: ${plural(nGroups, "group")} × ${plural(nGenes, "gene")} is more than ${formatCount(MAX_ROWS)} tests. ` +
        "Check that the labels are groups and not barcodes or measurements, or select fewer genes.",
    );
  }
  const results = await compute(control, (scope) => testGenes(scope, matrix, labels));
  const codes = new Int32Array(nGroups * nGenes);
  for (let group = 0; group < nGroups; group++) codes.fill(group, group * nGenes, (group + 1) * nGenes);
  return new Table([
    ["gene", repeated(genes.strings("symbol"), nGroups)],
    ["group", new Factor(codes, labels.levels, labels)],
    ...results,
    ["geneId", repeated(genes.strings("id"), nGroups)],
  ]);
}

/**
 * The Wilcoxon rank-sum test and the area under the ROC curve, for every gene in each group against the rest. Rows go
 * group by group, with genes in their order. Cells without a label are left out, and counted in a warning.
 * A constant gene gets an `auc` of 0.5 and a `pval` of 1.
 */
export function wilcoxonAuc(data: Dataset, options?: WilcoxonAucOptions): Promise<Table<WilcoxonAucRow>>;
export function wilcoxonAuc(
  matrix: Matrix,
  labels: Column,
  options?: WilcoxonAucMatrixOptions,
): Promise<Table<WilcoxonAucRow>>;
export async function wilcoxonAuc(
  input: Dataset | Matrix,
  second?: WilcoxonAucOptions | Column,
  matrixOptions: WilcoxonAucMatrixOptions = {},
): Promise<Table<WilcoxonAucRow>> {
  if (input instanceof Dataset) {
    const { control, groupBy, groups, layer } = resolveOptions(STEP, second ?? {}, datasetRules);
    const matrix = requireLayer(STEP, input, layer ?? Key.normalized, layer ? undefined : "log");
    return compare(control, selectGroups(control, matrix, requireLabels(STEP, input, groupBy), groups), input.genes);
  }
  if (!(input instanceof Matrix))
    throw new CytosolError("BAD_DATA", `${STEP} takes a Dataset, or a Matrix and labels, but got ${describe(input)}.`);

  const { control, groups, genes } = resolveOptions(STEP, matrixOptions, matrixRules);
  if (genes && genes.length !== input.nGenes) {
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP}: genes has ${plural(genes.length, "name")}, but the matrix has ${plural(input.nGenes, "gene")}.`,
    );
  }
  const names = geneTable(genes && { id: genes }, input.nGenes);
  return compare(control, selectGroups(control, input, second as Column, groups), names);
}
