import { indicesWhere } from "../../data/arrays.ts";
import { type Column, isColumn, pickColumn } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor, type Level } from "../../data/factor.ts";
import { describe, plural } from "../../data/format.ts";
import { Matrix } from "../../data/matrix.ts";
import { listOf, optional, Rule, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireLayer } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { namedGenes, requireLabels, selectGroups } from "../groups.ts";
import { type Comparison, compareGroups } from "./compare.ts";
import { type PairwiseTestOptions, type TestSettings, testRules } from "./options.ts";
import { stratify, warnOfUntested } from "./strata.ts";

export interface PairwiseMarkersOptions extends PairwiseTestOptions {
  /** The column of `cells` that holds the groups. Default "cluster". */
  groupBy?: string;
  /** A column of `cells`, such as the donor. Groups are compared within each of its levels, and the results combined. */
  block?: string;
  /** Default "normalized", which must then hold logs. A layer that is named may hold anything. */
  layer?: string;
}

export interface PairwiseMarkersMatrixOptions extends PairwiseTestOptions {
  /** Each cell's block. */
  block?: Column;
  /** The genes' names. Default "gene0", "gene1" and so on. */
  geneNames?: readonly string[];
}

const STATUSES = ["ok", "absent from group", "too few cells"] as const;

/** One gene in one group. `logFC`, `statistic`, `auc` and `effect` are those of the comparison with `versus`. */
export interface PairwiseMarkersRow {
  /** The symbol, which may repeat. */
  gene: string;
  group: Level;
  /** The mean in the group. */
  avgExpr: number;
  /** The difference of means. */
  logFC: number;
  /** Mann and Whitney's U, or Welch's t, which with blocks is a normal score. */
  statistic: number;
  /** Over all of the group's comparisons. */
  pval: number;
  /** Benjamini-Hochberg, over the genes of one group. */
  padj: number;
  /** The percentage of the group's cells, and of all others, whose value is not 0. */
  pctIn: number;
  pctOut: number;
  /** For Wilcoxon tests. */
  auc?: number;
  /** scran's summary effect: the AUC, the difference of means, or Cohen's d. */
  effect: number;
  /** The other group with the smallest p for "any", the deciding one for "some", and the largest for "all". */
  versus: Level | null;
  /** For "any": the genes with `top` up to T are the T best of each comparison. */
  top?: number;
  /** The natural logarithm of `pval`, which does not underflow. */
  logP: number;
  /** The same for `padj`. */
  logPadj: number;
  /** A gene that is absent from the group is still tested. With too few cells there is no test. */
  status: (typeof STATUSES)[number];
  geneId: string;
  [pair: `effect.${string}` | `logP.${string}`]: number;
}

const datasetRules = {
  ...testRules,
  groupBy: text().or(Key.cluster),
  block: optional(text()),
  layer: optional(text()),
} satisfies Rules<PairwiseMarkersOptions>;

const matrixRules = {
  ...testRules,
  block: optional(new Rule<Column>("an array or a Factor", isColumn)),
  geneNames: optional(listOf(text())),
} satisfies Rules<PairwiseMarkersMatrixOptions>;

const STEP = "pairwiseMarkers";

interface Input {
  matrix: Matrix;
  labels: Column;
  block?: Column;
  genes: Table;
}

/** The blocks of the cells that are compared. */
function selectBlocks({ matrix, labels, block }: Input & { block: Column }, compared: Factor): Factor {
  if (block.length !== matrix.nCells) {
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP}: block has ${plural(block.length, "value")}, but the matrix has ${plural(matrix.nCells, "cell")}.`,
    );
  }
  const groups = new Set<unknown>(compared.levels);
  const all = Array.from<unknown>(labels);
  const kept = indicesWhere(all.length, (cell) => groups.has(all[cell]));
  const blocks = Factor.from<Level>(pickColumn(block, kept));
  const missing = blocks.codes.filter((code) => code < 0).length;
  if (missing === 0) return blocks;
  throw new CytosolError(
    "BAD_DATA",
    `${STEP}: block is missing for ${plural(missing, "cell")}. Fill it in, or filter those cells out.`,
  );
}

function toTable(result: Comparison, labels: Factor, genes: Table, { test }: TestSettings): Table<PairwiseMarkersRow> {
  const { gene, avgExpr, logFC, statistic, pval, padj, pctIn, pctOut, effect, top, logP, logPadj } = result;
  const groups = (codes: Int32Array) => new Factor(codes, labels.levels, labels);
  const statuses = result.versus.map((other, row) => (other < 0 ? 2 : Number(pctIn[row] === 0)));
  const named = (prefix: string, columns: Float64Array[]) =>
    Object.fromEntries(columns.map((values, other) => [`${prefix}.${labels.levels[other]}`, values]));
  return new Table({
    gene: pickColumn(genes.strings("symbol"), gene),
    group: groups(gene.map((_, row) => row / genes.length)),
    ...{ avgExpr, logFC, statistic, pval, padj, pctIn, pctOut },
    ...(test === "wilcoxon" && { auc: effect }),
    effect,
    versus: groups(result.versus),
    ...(top && { top }),
    ...{ logP, logPadj, status: new Factor(statuses, STATUSES) },
    geneId: pickColumn(genes.strings("id"), gene),
    ...named("effect", result.pairEffects),
    ...named("logP", result.pairLogP),
  });
}

async function testPairs(control: Control, input: Input, settings: TestSettings): Promise<Table<PairwiseMarkersRow>> {
  if (settings.standardize && settings.test !== "t") {
    throw new CytosolError("BAD_OPTION", `${STEP}: standardize is for t tests. An AUC needs none: leave it out.`);
  }
  const { matrix, labels } = selectGroups(control, input.matrix, input.labels, settings.groups);
  const strata = stratify(labels, input.block && selectBlocks({ ...input, block: input.block }, labels));
  const result = await compute(control, (scope) => compareGroups(scope, matrix, strata, settings));
  warnOfUntested(control, strata, labels, settings.test);
  control.progress(1);
  return toTable(result, labels, input.genes, settings);
}

/**
 * scran's findMarkers: tests every gene in each group against each other group, and combines a group's results. Rows go
 * group by group, ordered by `top` for "any" and otherwise by p. Cells without a label are left out, with a warning.
 */
export function pairwiseMarkers(data: Dataset, options?: PairwiseMarkersOptions): Promise<Table<PairwiseMarkersRow>>;
export function pairwiseMarkers(
  matrix: Matrix,
  labels: Column,
  options?: PairwiseMarkersMatrixOptions,
): Promise<Table<PairwiseMarkersRow>>;
export async function pairwiseMarkers(
  input: Dataset | Matrix,
  second?: PairwiseMarkersOptions | Column,
  matrixOptions: PairwiseMarkersMatrixOptions = {},
): Promise<Table<PairwiseMarkersRow>> {
  if (input instanceof Dataset) {
    const { control, groupBy, block, layer, ...settings } = resolveOptions(STEP, second ?? {}, datasetRules);
    const matrix = requireLayer(STEP, input, layer ?? Key.normalized, layer ? undefined : "log");
    const labels = requireLabels(STEP, input, groupBy);
    const blocks = block === undefined ? undefined : input.cells.column(block);
    return testPairs(control, { matrix, labels, block: blocks, genes: input.genes }, settings);
  }
  if (!(input instanceof Matrix))
    throw new CytosolError("BAD_DATA", `${STEP} takes a Dataset, or a Matrix and labels, but got ${describe(input)}.`);
  const { control, block, geneNames, ...settings } = resolveOptions(STEP, matrixOptions, matrixRules);
  const names = namedGenes(STEP, input, geneNames);
  return testPairs(control, { matrix: input, labels: second as Column, block, genes: names }, settings);
}
