import type { Column } from "../data/column.ts";
import type { Control, ControlOptions } from "../data/control.ts";
import { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor, type Level } from "../data/factor.ts";
import { describe } from "../data/format.ts";
import { Matrix } from "../data/matrix.ts";
import { listOf, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { Key, requireLayer } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { adjustInScope } from "../engine/numerics/p-adjust.ts";
import type { Scope } from "../engine/scope.ts";
import { groupList, namedGenes, requireFewTests, requireLabels, selectGroups } from "./groups.ts";
import { rankSums } from "./rank-sums.ts";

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
  geneNames?: readonly string[];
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
  geneNames: optional(listOf(text())),
} satisfies Rules<WilcoxonAucMatrixOptions>;

const STEP = "wilcoxonAuc";

const MEASURES = ["avgExpr", "logFC", "statistic", "pval", "padj", "pctIn", "pctOut", "auc"] as const;

/** The columns that say what each row is about. */
function* nameRows(genes: Table, labels: Factor) {
  const [symbols, ids] = [genes.strings("symbol"), genes.strings("id")];
  const nRows = labels.levels.length * ids.length;
  const [gene, geneId, codes] = [new Array<string>(nRows), new Array<string>(nRows), new Int32Array(nRows)];
  for (let group = 0, row = 0; row < nRows; group++, yield) {
    for (let at = 0; at < ids.length; at++, row++) {
      gene[row] = symbols[at];
      geneId[row] = ids[at];
      codes[row] = group;
    }
  }
  return { gene, group: new Factor(codes, labels.levels, labels), geneId };
}

async function testGenes(scope: Scope, matrix: Matrix, labels: Factor, genes: Table): Promise<Table<WilcoxonAucRow>> {
  const rooms = MEASURES.map(() => scope.chores.roomFor(Float64Array, labels.levels.length * matrix.nGenes));
  const names = scope.chores.add(nameRows(genes, labels));
  const sums = await scope.control.part(0, 0.97, () => rankSums(scope, matrix, labels));
  const results = { ...sums, padj: scope.put(sums.pval.view()) };
  await scope.control.part(0.97, 1, () => adjustInScope(scope, results.padj, "BH", { familySize: matrix.nGenes }));
  const { geneId, ...leading } = names();
  const measures = MEASURES.map((name, at) => [name, rooms[at](results[name].view())] as const);
  return new Table([...Object.entries(leading), ...measures, ["geneId", geneId]]);
}

function compare(
  control: Control,
  { matrix, labels }: { matrix: Matrix; labels: Factor },
  genes: Table,
): Promise<Table<WilcoxonAucRow>> {
  requireFewTests(STEP, labels.levels.length, matrix.nGenes);
  return compute(control, (scope) => testGenes(scope, matrix, labels, genes));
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

  const { control, groups, geneNames } = resolveOptions(STEP, matrixOptions, matrixRules);
  const names = namedGenes(STEP, input, geneNames);
  return compare(control, selectGroups(control, input, second as Column, groups), names);
}
