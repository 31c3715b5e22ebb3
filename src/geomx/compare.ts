import { type Agreement, partitionAgreement } from "../cluster/agreement.ts";
import { gather } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import type { Factor } from "../data/factor.ts";
import { integer, optional, type Rules, resolveOptions } from "../data/options.ts";
import { requireDataset } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { type Dense, dense } from "../engine/numerics/dense.ts";
import { kMeansInScope } from "../engine/numerics/k-means.ts";
import { aside } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";
import { JUDGED_COMPONENTS, labelled, meanSilhouette } from "./agreement.ts";
import { principalComponents, TOP_GENES } from "./components.ts";
import { columnsRule, labelsOf } from "./labels.ts";
import { putValues, requireRegions } from "./values.ts";

export interface CompareCorrectionsOptions extends ControlOptions {
  /** Columns of labels: the biology, which should stand apart, and the batch, which should not. */
  groupBy: string | readonly string[];
  /** Default: every layer of logs. */
  layers?: string | readonly string[];
  /** Principal components to judge on. Default 2. */
  dims?: number;
  /** Starts of k-means, of which the tightest counts. Default 10. */
  starts?: number;
  /** Default 0. */
  seed?: number;
}

/** One layer against one column. All but the silhouette compare its groups with as many k-means clusters. */
export interface CorrectionRow extends Agreement {
  /** The values that are judged. */
  layer: string;
  /** The column of groups that they are judged by. */
  groupBy: string;
  /** From -1 to 1: how far the groups stand apart. */
  silhouette: number;
}

const STEP = "compareCorrections";
const MAX_ITERATIONS = 100;

export const compareRules = {
  groupBy: columnsRule(),
  layers: optional(columnsRule()),
  dims: integer({ min: 1, max: 1000 }).or(JUDGED_COMPONENTS),
  starts: integer({ min: 1 }).or(10),
  seed: integer().or(0),
} satisfies Rules<CompareCorrectionsOptions>;

const UNDEFINED: Agreement = { adjustedRand: NaN, chiSquared: NaN, jaccard: NaN, mirkin: NaN, overlap: NaN };

/** Regions without a label are left out. */
export async function judge(scope: Scope, scores: Dense, all: Factor, search: { starts: number; seed: number }) {
  const regions = labelled(all);
  const labels = all.pick(regions);
  const { columns: dims } = scores;
  const own = gather(scores.values.view(), regions, dims);
  const points = dense(scope.put(own), regions.length, dims);
  const silhouette = await meanSilhouette(scope, points, labels);
  const k = labels.levels.length;
  const distinct = new Set(Array.from(regions, (_, at) => own.subarray(at * dims, (at + 1) * dims).join())).size;
  if (k < 2 || k > distinct) return { silhouette, ...UNDEFINED };
  const clusters = await kMeansInScope(scope, points, { ...search, k, maxIterations: MAX_ITERATIONS });
  return { silhouette, ...partitionAgreement(labels.codes, clusters.labels) };
}

/**
 * How well each layer's leading principal components separate the groups of each column, as standR's
 * computeClusterEvalStats. A good correction keeps the biology's values high, and lowers the batch's; `mirkin` runs the
 * other way. A column of one group gets NaN.
 */
export async function compareCorrections(
  data: Dataset,
  options: CompareCorrectionsOptions,
): Promise<Table<CorrectionRow>> {
  const { control, dims, starts, seed, ...settings } = resolveOptions(STEP, options ?? {}, compareRules);
  requireDataset(STEP, data);
  const layers = [settings.layers ?? Object.keys(data.layers).filter((own) => data.layers[own].kind === "log")].flat();
  if (layers.length === 0)
    throw new CytosolError("MISSING_STEP", `${STEP} needs layers of log expression: call normalizeRegions first.`);
  const matrices = layers.map((layer) => requireRegions(STEP, data, layer, "log", 2));
  const columns = [settings.groupBy].flat().map((groupBy) => ({ groupBy, labels: labelsOf(data.cells, groupBy) }));

  const rows: CorrectionRow[] = [];
  await compute(control, (scope) => {
    async function judgeLayer(layer: string, at: number): Promise<void> {
      const values = await putValues(scope, matrices[at]);
      const { scores } = await principalComponents(scope, values, { top: TOP_GENES, components: dims });
      for (const { groupBy, labels } of columns)
        rows.push({ layer, groupBy, ...(await judge(scope, scores, labels, { starts, seed })) });
    }
    return control.each(layers, (layer, at) => aside(scope, () => scope.temporary(() => judgeLayer(layer, at))));
  });
  return Table.fromRows(rows);
}
