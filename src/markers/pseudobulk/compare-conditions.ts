import type { Control, ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor, type Level } from "../../data/factor.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import { either, integer, listOf, oneOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireLayer } from "../../data/require.ts";
import { SAMPLE_COLUMN } from "../../data/samples.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { inSteps } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { groupName, requireLabels } from "../groups.ts";
import { type Contrasts, contrastsRule } from "../linear/contrasts.ts";
import { describeDependencies, factorDesign, isEstimable } from "../linear/design.ts";
import { firstRows, requireSamples } from "./bulks.ts";
import { type Comparison, type ConditionStatus, compareGroup, type Failure } from "./compare-group.ts";
import { filterStudy, planStudy, type Study } from "./conditions.ts";
import { type ExpressionFilter, filterRules } from "./filter-by-expression.ts";
import { NORM_METHODS, type NormMethod } from "./norm-factors.ts";
import type { VoomRow } from "./voom.ts";

export interface CompareConditionsOptions extends ControlOptions, ExpressionFilter {
  /** The column of `cells` that holds the conditions. */
  condition: string;
  /** The column of independent replicates: donors, animals. If one has several conditions, the test is paired. Default "sample". */
  sample?: string;
  /** The column of cell types, each tested on its own, or `false` for all cells together. Default "cluster". */
  groupBy?: string | false;
  /** The condition that each of the others is compared with. Default: the first. */
  reference?: Level;
  /** Other comparisons, written with the conditions' names: "(high + low)/2 - control". */
  contrasts?: Contrasts;
  /** Columns to adjust for, with one value a sample: batch, sex, age. */
  covariates?: readonly string[];
  /** A sample with fewer cells in a group is left out of that group's test. Default 10. */
  minCells?: number;
  /** The samples that each compared condition needs in a group. Default 2. */
  minSamples?: number;
  /** How library sizes are scaled. Default "TMM". */
  normalization?: NormMethod;
  /** Default "counts". */
  layer?: string;
}

/** One gene in one group and contrast. */
export interface ConditionRow extends Omit<VoomRow, "sigma" | "status"> {
  /** "all" with `groupBy: false`. */
  group: Level;
  /** The percentage of cells that have the gene, on the contrast's positive side and on its negative side. */
  pctIn: number;
  pctOut: number;
  /** The sums that the compared conditions have in this group. */
  nSamples: number;
  /** Only "ok" and "absent on one side" have statistics. The size of the latter's `logFC` depends on the depth. */
  status: ConditionStatus;
}

const STEP = "compareConditions";

const rules = {
  ...filterRules,
  condition: text(),
  sample: text().or(SAMPLE_COLUMN),
  groupBy: either(text(), oneOf(false)).or(Key.cluster),
  reference: optional(groupName()),
  contrasts: optional(contrastsRule()),
  covariates: listOf(text()).or([]),
  minCells: integer({ min: 1 }).or(10),
  minSamples: integer({ min: 1 }).or(2),
  normalization: oneOf(...NORM_METHODS).or("TMM"),
  layer: text().or("counts"),
} satisfies Rules<CompareConditionsOptions>;

/** Refuses a contrast that no group could estimate. */
async function requireEstimable(scope: Scope, { design, contrasts }: Study): Promise<void> {
  const factored = await factorDesign(scope, design);
  const lost = contrasts.find(({ weights }) => !isEstimable(weights, factored));
  if (!lost) return;
  throw new CytosolError(
    "BAD_DATA",
    `${STEP}: ${describe(lost.name)} is confounded with the covariates: ${describeDependencies(factored)}. ` +
      "No test can tell them apart. Without the covariate, its effect counts as the condition's.",
  );
}

/** Warns of the groups that could not be tested, or throws if none could. */
function reportFailures(
  control: Control,
  groups: readonly Level[],
  results: Comparison[][],
  { minCells, minSamples }: { minCells: number; minSamples: number },
): void {
  const advice: Record<Failure, string> = {
    "too few samples": `each condition needs ${plural(minSamples, "sample")} with at least ${plural(minCells, "cell")}, and there must be more samples than terms. Merge small groups, or lower minCells.`,
    confounded:
      "the samples that are left cannot tell the condition from the other terms. Drop a covariate, or merge groups.",
    "too few genes": "there are too few counts to test. Merge small groups, raise minCells, or lower minCount.",
  };
  const messages = Object.entries(advice).flatMap(([kind, text]) => {
    const failed = groups.filter((_, group) => results[group].some(({ failure }) => failure === kind));
    return failed.length > 0 ? [`In ${listSome(failed)} (${kind}), ${text}`] : [];
  });
  if (results.flat().every(({ failure }) => failure))
    throw new CytosolError("BAD_DATA", `${STEP}: no group can be tested. ${messages.join(" ")}`);
  for (const message of messages) control.warn(`A comparison has no p-values. ${message}`);
}

/**
 * Compares conditions over samples, not cells, within each group: sums each sample's counts, filters the genes, normalises
 * and runs limma-voom. Rows go group by group, then contrast by contrast. What cannot be tested keeps its row.
 */
export async function compareConditions(
  data: Dataset,
  options: CompareConditionsOptions,
): Promise<Table<ConditionRow>> {
  const { control, ...settings } = resolveOptions(STEP, options ?? {}, rules);
  const { groupBy, minCells } = settings;
  const matrix = requireLayer(STEP, data, settings.layer, "counts");
  requireSamples(STEP, data, settings.sample);
  if (groupBy) requireLabels(STEP, data, groupBy);
  const study = planStudy(control, data.cells, settings);
  const { codes, levels } = groupBy
    ? firstRows(data.cells, study.bulks).factor(groupBy).withoutEmptyLevels()
    : Factor.from(study.bulks.map(() => "all"));

  const results: Comparison[][] = [];
  await compute(control, async (scope) => {
    await scope.temporary(() => requireEstimable(scope, study));
    await inSteps(scope, levels.length, 1, async (group) => {
      const own = filterStudy(study, (cells, bulk) => codes[bulk] === group && cells.length >= minCells);
      results.push(await scope.temporary(() => compareGroup(scope, matrix, own, settings)));
    });
  });
  reportFailures(control, levels, results, settings);

  const [gene, geneId] = [data.genes.strings("symbol"), data.genes.strings("id")];
  const filled = (level: Level) => new Factor(new Int32Array(data.nGenes), [level]);
  return Table.concat(
    results.flatMap((comparisons, group) =>
      comparisons.map(({ columns }, index) => {
        const contrast = filled(study.contrasts[index].name);
        return new Table<ConditionRow>({ gene, group: filled(levels[group]), ...columns, contrast, geneId });
      }),
    ),
  );
}
