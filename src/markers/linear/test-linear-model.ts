import { type Column, isColumn, type Value } from "../../data/column.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor, type Level } from "../../data/factor.ts";
import type { Matrix } from "../../data/matrix.ts";
import { either, flag, number, oneOf, optional, Rule, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { COMBINE_METHODS, type CombineMethod } from "../../engine/numerics/combine-p.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { adjustInScope } from "../../engine/numerics/p-adjust.ts";
import type { Scope } from "../../engine/scope.ts";
import { combineBlocks, splitIntoBlocks, type TestedBlock, testBlocks, warnOfSkipped } from "./blocks.ts";
import type { NamedContrast } from "./contrasts.ts";
import { resolveDesign, warnOfLoneRows } from "./design.ts";
import type { GeneTests } from "./least-squares.ts";
import { chooseContrasts, type ModelOptions, modelRules, resolveInput } from "./model.ts";

export interface TestLinearModelOptions extends ControlOptions, ModelOptions {
  /** A column of `cells`, or a label for each cell. The design is fitted within each level, and the results combined. */
  block?: string | Column;
  /** Whether each block counts the same. By default it counts by its number of cells. */
  equalWeights?: boolean;
  /** How the blocks' p-values become one. Default "stouffer". "berger" asks for an effect in all, "simes" in any. */
  combine?: CombineMethod;
  /** The share of blocks in which "holm-min" and "wilkinson" ask for an effect. Default 0.5. */
  minProp?: number;
  /** Gives each block's own rows, with a column `block`, in place of their combination. */
  perBlock?: boolean;
}

/** With several contrasts, `logFC` gives way to a column `logFC.NAME` for each. */
export interface LinearModelRow extends Record<string, Value | undefined> {
  gene: string;
  /** The block, with `perBlock`. */
  block?: Level;
  /** The gene's mean. */
  avgExpr: number;
  /** The contrast's estimate, on the layer's scale. */
  logFC?: number;
  /** t for one contrast, F for several. Combined blocks have none. */
  statistic?: number;
  /** Two-sided. */
  pval: number;
  /** Benjamini-Hochberg, over the genes that have a p-value. */
  padj: number;
  /** ln `pval`, which still ranks genes where that is 0. */
  logP: number;
  /** A "constant" gene has no p-value. An "exact fit" has an effect and no residual, and so a p-value of 0. */
  status: (typeof STATUSES)[number];
  geneId: string;
}

const STEP = "testLinearModel";
const STATUSES = ["ok", "constant", "constant in some blocks", "exact fit"] as const;

const rules = {
  ...modelRules,
  block: optional(either(text(), new Rule<Column>("a label for each cell", isColumn))),
  equalWeights: flag().or(false),
  combine: oneOf(...COMBINE_METHODS).or("stouffer"),
  minProp: number({ min: 0, max: 1 }).or(0.5),
  perBlock: flag().or(false),
} satisfies Rules<TestLinearModelOptions>;

function statusOf(blocks: readonly GeneTests[]): Factor {
  const codes = new Int32Array(blocks[0].logP.length);
  for (let gene = 0; gene < codes.length; gene++) {
    let [constant, exact] = [0, false];
    for (const { logP } of blocks) {
      constant += Number(Number.isNaN(logP[gene]));
      exact ||= logP[gene] === -Infinity;
    }
    if (exact) codes[gene] = STATUSES.indexOf("exact fit");
    else if (constant > 0)
      codes[gene] = STATUSES.indexOf(constant < blocks.length ? "constant in some blocks" : "constant");
  }
  return new Factor(codes, STATUSES);
}

/** The columns from `avgExpr` to `logP`. */
function resultColumns(
  scope: Scope,
  { means, effects, statistic, logP }: Omit<GeneTests, "statistic"> & Partial<GeneTests>,
  contrasts: readonly NamedContrast[],
): Promise<Record<string, Column>> {
  const estimates = contrasts.map(({ name }, index) => [
    contrasts.length > 1 ? `logFC.${name}` : "logFC",
    effects.slice(index * means.length, (index + 1) * means.length),
  ]);
  return scope.temporary(async () => {
    const p = await mapF64(scope, "exp", scope.put(logP));
    const pval = scope.take(p);
    await adjustInScope(scope, p, "BH");
    return {
      avgExpr: means,
      ...Object.fromEntries(estimates),
      ...(statistic && { statistic }),
      pval,
      padj: scope.take(p),
      logP,
    };
  });
}

/**
 * Fits each gene's log values to a design by least squares, and tests one contrast by t or several together by F. Cells
 * are taken as independent: to compare conditions over samples, use `compareConditions`. Genes keep their order.
 */
export async function testLinearModel(
  input: Dataset | Matrix,
  options: TestLinearModelOptions,
): Promise<Table<LinearModelRow>> {
  const { control, block, perBlock, ...settings } = resolveOptions(STEP, options ?? {}, rules);
  if (perBlock && !block) throw new CytosolError("BAD_OPTION", `${STEP}: perBlock needs block, a column of the cells.`);
  const { data, matrix } = resolveInput(STEP, input, settings, { layer: Key.normalized, kind: "log" });
  const { design, kept: cells } = resolveDesign(control, data.cells, settings.design, settings);
  const contrasts = chooseContrasts(STEP, settings, design.names);
  const blocks = block ? splitIntoBlocks(control, { cells, design }, data.cells, block) : [{ cells, design }];
  const [gene, geneId] = [data.genes.strings("symbol"), data.genes.strings("id")];

  async function tabulate(scope: Scope, tested: TestedBlock[]): Promise<Table<LinearModelRow>> {
    const tests = block && !perBlock ? await combineBlocks(scope, tested, settings) : tested[0];
    const level = perBlock && { block: new Factor(new Int32Array(gene.length), [tested[0].level as Level]) };
    return new Table({
      gene,
      ...level,
      ...(await resultColumns(scope, tests, contrasts)),
      status: statusOf(tested),
      geneId,
    });
  }

  const tables: Table<LinearModelRow>[] = [];
  const { tested, skipped } = await compute(control, async (scope) => {
    const weights = contrasts.map((contrast) => contrast.weights);
    const result = await control.part(0, 0.95, () => testBlocks(scope, matrix, blocks, weights));
    for (const own of perBlock ? result.tested.map((one) => [one]) : [result.tested])
      tables.push(await control.part(0.95, 0.95, () => tabulate(scope, own)));
    control.progress(1);
    return result;
  });
  warnOfSkipped(control, skipped);
  warnOfLoneRows(control, data.cells.pick(tested.flatMap(({ lone }) => [...lone])).strings("barcode"));
  return perBlock ? Table.concat(tables) : tables[0];
}
