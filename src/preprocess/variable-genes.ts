import { indicesWhere } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import type { Matrix } from "../data/matrix.ts";
import { integer, number, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { requireDataset, requireLayer } from "../data/require.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { compute } from "../engine/compute.ts";
import { loess } from "../engine/numerics/loess.ts";
import type { Scope } from "../engine/scope.ts";
import { geneMoments } from "./gene-moments.ts";
import { rankGenes } from "./rank-genes.ts";

export interface FindVariableGenesOptions extends ControlOptions {
  /** How many to choose. Default 2,000, or all that vary if there are fewer. */
  count?: number;
  /** The share of genes in each local fit of the trend. Default 0.3. */
  span?: number;
  /** Standardised counts are capped here, so that one cell cannot make a gene variable. Default: the root of the number of cells. */
  clip?: number;
  /** Default "counts". */
  layer?: string;
}

const rules = {
  count: integer({ min: 1 }).or(2000),
  span: number({ above: 0, max: 1 }).or(0.3),
  clip: optional(number({ above: 0 })),
  layer: text().or("counts"),
} satisfies Rules<FindVariableGenesOptions>;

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

/**
 * Chooses the genes whose counts vary most for their mean (the "vst" method of Stuart et al. 2019). Adds `mean`,
 * `variance`, `expectedVariance`, `standardizedVariance`, `variable` and `variableRank` (from 1; NaN if not chosen) to
 * the genes. A constant gene is never chosen. Ties go to the lower id, so the genes' order does not matter.
 */
export async function findVariableGenes(data: Dataset, options: FindVariableGenesOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("findVariableGenes", options, rules);
  requireDataset("findVariableGenes", data, 2);
  const counts = requireLayer("findVariableGenes", data, settings.layer, "counts");
  const clip = settings.clip ?? Math.sqrt(data.nCells);

  const columns = await compute(control, (scope) => standardizeVariances(scope, counts, settings.span, clip));

  const varying = indicesWhere(data.nGenes, (gene) => columns.variance[gene] > 0);
  const chosen = rankGenes(data.genes, columns.standardizedVariance, varying, settings.count);
  return data.withGeneColumns({ ...columns, ...chosen }).withStep("findVariableGenes", { ...settings, clip });
}
