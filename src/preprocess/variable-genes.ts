import { indicesWhere } from "../data/arrays.ts";
import type { Control, ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import type { Matrix } from "../data/matrix.ts";
import {
  either,
  instanceOf,
  integer,
  listOf,
  number,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { Key, requireDataset, requireLayer } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { compute } from "../engine/compute.ts";
import { loess } from "../engine/numerics/loess.ts";
import type { Scope } from "../engine/scope.ts";
import { geneMoments } from "./gene-moments.ts";
import { rankGenes } from "./rank-genes.ts";
import { modelVariances } from "./variance-model.ts";

export interface FindVariableGenesOptions extends ControlOptions {
  /** "vst" (default) works on counts. "scran" works on logs, gives p-values, and can allow for batches and covariates. */
  method?: "vst" | "scran";
  /** How many to choose. Default 2,000, or all that qualify if there are fewer. */
  count?: number;
  /** The share of genes in each local fit of the trend. Default 0.3. */
  span?: number;
  /** "vst": standardised counts are capped here, so that one cell cannot make a gene variable. Default: the root of the number of cells. */
  clip?: number;
  /** "scran": a column of the cells. Each batch gets its own trend, and differences between batches do not count. */
  batch?: string;
  /** "scran": columns of the cells, or a `designMatrix`. Only the variance that they and an intercept leave counts. */
  covariates?: readonly string[] | Table;
  /** "scran": genes with a lower mean do not shape the trend. Default 0.1. */
  minMean?: number;
  /** Default: "counts" for "vst", and "normalized" for "scran". */
  layer?: string;
}

const STEP = "findVariableGenes";

const rules = {
  method: oneOf("vst", "scran").or("vst"),
  count: integer({ min: 1 }).or(2000),
  span: number({ above: 0, max: 1 }).or(0.3),
  clip: optional(number({ above: 0 })),
  batch: optional(text()),
  covariates: optional(either(listOf(text()), instanceOf<Table>(Table))),
  minMean: optional(number({ above: 0 })),
  layer: optional(text()),
} satisfies Rules<FindVariableGenesOptions>;

type Settings = Resolved<typeof rules>;

/** What only one method takes, and what only it adds to the genes. */
const OWN = {
  vst: { options: ["clip"], columns: ["expectedVariance", "standardizedVariance"] },
  scran: {
    options: ["batch", "covariates", "minMean"],
    columns: ["technicalVariance", "biologicalVariance", "variancePval", "variancePadj"],
  },
} as const;

/** With fewer points a local quadratic passes through them all, and no gene stands out. */
const MIN_GENES_PER_FIT = 10;

async function standardizeVariances(scope: Scope, counts: Matrix, span: number, clip: number) {
  const { control } = scope;
  const { nCells, nGenes } = counts;
  const { means, variances } = await control.part(0, 0.55, () => geneMoments(scope, counts));
  const [mean, variance] = [scope.take(means), scope.take(variances)];
  const varying = indicesWhere(nGenes, (gene) => variance[gene] > 0).sort(
    (a, b) => mean[a] - mean[b] || variance[a] - variance[b],
  );
  const { length } = varying;
  if (length === 0)
    throw new CytosolError(
      "BAD_DATA",
      "findVariableGenes: every gene has the same count in all cells. Check that the right matrix was read.",
    );

  const genes = scope.put(varying);
  const [x, y, expected, ceilings, excess] = [length, length, nGenes, nGenes, nGenes].map((size) => scope.f64(size));
  scope.call("trendPoints", { genes, length, means, variances, x, y });
  const usedSpan = Math.min(1, Math.max(span, MIN_GENES_PER_FIT / length));
  const { fitted } = await control.part(0.55, 0.55, () => loess(scope, x, y, usedSpan));
  scope.call("trendCeilings", { genes, length, fitted, means, clip, expected, ceilings });
  await control.part(0.55, 1, () =>
    forEachCellBlock(scope, counts, "clippedExcess", { means, ceilings, excess: scope.summed(excess) }),
  );

  const [expectedVariance, removed] = [scope.take(expected), excess.view()];
  const standardizedVariance = expectedVariance.map((trend, gene) =>
    trend > 0 ? (variance[gene] - removed[gene] / (nCells - 1)) / trend : 0,
  );
  return { mean, variance, expectedVariance, standardizedVariance };
}

async function byVst(
  control: Control,
  data: Dataset,
  { span, layer = "counts", clip = Math.sqrt(data.nCells) }: Settings,
) {
  const counts = requireLayer(STEP, data, layer, "counts");
  const columns = await compute(control, (scope) => standardizeVariances(scope, counts, span, clip));
  const candidates = indicesWhere(data.nGenes, (gene) => columns.variance[gene] > 0);
  return { columns, score: columns.standardizedVariance, candidates, used: { layer, clip } };
}

async function byScran(control: Control, data: Dataset, settings: Settings) {
  const { layer = Key.normalized, minMean = 0.1 } = settings;
  const columns = await modelVariances(control, data, requireLayer(STEP, data, layer, "log"), { ...settings, minMean });
  const score = columns.biologicalVariance;
  return { columns, score, candidates: indicesWhere(data.nGenes, (gene) => score[gene] > 0), used: { layer, minMean } };
}

/**
 * Chooses the genes that vary most for their mean, and adds `variable`, `variableRank` (from 1; NaN if not chosen),
 * `mean` and `variance` to the genes. "vst" (Stuart et al. 2019) adds `expectedVariance` and `standardizedVariance`.
 * "scran" (Lun et al. 2016) adds `technicalVariance`, `biologicalVariance`, `variancePval` and `variancePadj`.
 * A constant gene is never chosen. Ties go to the lower id, so the genes' order does not matter.
 */
export async function findVariableGenes(data: Dataset, options: FindVariableGenesOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data, 2);
  const { method, covariates } = settings;
  const other = method === "vst" ? "scran" : "vst";
  const misplaced = OWN[other].options.find((name) => settings[name] !== undefined);
  if (misplaced) throw new CytosolError("BAD_OPTION", `${STEP}: ${misplaced} applies only with method: "${other}".`);

  const { columns, score, candidates, used } = await (method === "vst" ? byVst : byScran)(control, data, settings);
  const outdated = OWN[other].columns.filter((name) => data.genes.has(name));
  return data
    .with({ genes: data.genes.without(...outdated) })
    .withGeneColumns({ ...columns, ...rankGenes(data.genes, score, candidates, settings.count) })
    .withStep(STEP, { ...settings, ...used, covariates: covariates instanceof Table ? covariates.names : covariates });
}
