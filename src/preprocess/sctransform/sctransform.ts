import { indicesWhere } from "../../data/arrays.ts";
import type { Control, ControlOptions } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor } from "../../data/factor.ts";
import { listSome, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import {
  instanceOf,
  integer,
  limit,
  listOf,
  oneOf,
  optional,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { Key, requireDataset, requireLayer } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import type { Scope } from "../../engine/scope.ts";
import { findCovariates } from "../covariates.ts";
import { rankGenes } from "../rank-genes.ts";
import { type FittedModel, fitModel } from "./fit.ts";
import { CORRECTED, modelColumns, requireModel, type SctransformModel } from "./model.ts";
import { correctCounts, openPearson, residualSums, zeroResiduals } from "./pearson.ts";
import { summarize } from "./summary.ts";

export interface SctransformOptions extends ControlOptions {
  /** 2 (default; Choudhary and Satija 2022) is steadier for rare genes. 1 is that of Hafemeister and Satija 2019. */
  version?: 1 | 2;
  /** How many variable genes to choose. Default 3,000. */
  count?: number;
  /** Columns of the cells, or genes, whose linear effect `pca` removes from the residuals. */
  regressOut?: readonly string[];
  /** `pca` clips residuals to ± this. Default: √(cells / 30). */
  clip?: number;
  /** A gene seen in fewer cells gets no model. Default 5. */
  minCells?: number;
  /** How many cells the model is fitted on. Default 5,000. */
  fitCells?: number;
  /** For drawing those. Default 0. */
  seed?: number;
  /** Data that `sctransform` has seen. Its model, variable genes and clip are applied, and nothing is fitted. */
  reference?: Dataset;
  /** Default "counts". */
  layer?: string;
  /** The name of the layer of logs. Default "normalized". */
  key?: string;
}

const STEP = "sctransform";

const rules = {
  version: oneOf(1, 2).or(2),
  count: integer({ min: 1 }).or(3000),
  regressOut: listOf(text()).or([]),
  clip: optional(limit({ above: 0 })),
  minCells: integer({ min: 2 }).or(5),
  fitCells: integer({ min: 10 }).or(5000),
  seed: integer().or(0),
  reference: optional(instanceOf(Dataset)),
  layer: text().or("counts"),
  key: text().or(Key.normalized),
} satisfies Rules<SctransformOptions>;

/** The reference's model and choice of variable genes, matched by id. */
function borrowModel(control: Control, data: Dataset, reference: Dataset) {
  const { genes, ...model } = requireModel(`${STEP}'s reference`, reference);
  const ids = data.genes.strings("id");
  const geneOf = new Map(reference.genes.strings("id").map((id, gene) => [id, gene]));
  const align = (values: Float64Array) => Float64Array.from(ids, (id) => values[geneOf.get(id) ?? -1] ?? Number.NaN);
  const [theta, intercept, slope] = [genes.theta, genes.intercept, genes.slope].map(align);
  if (theta.every(Number.isNaN)) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP}: the reference has a model for none of these genes. Its ids look like ${listSome([...geneOf.keys()], 2)}, and these like ${listSome(ids, 2)}.`,
    );
  }
  const ranks = reference.genes.numbers("variableRank");
  const variableRank = align(ranks);
  const lacking = ranks.filter((rank) => rank > 0).length - variableRank.filter((rank) => rank > 0).length;
  if (lacking > 0) control.warn(`The data lacks ${plural(lacking, "variable gene")} of the reference.`);
  const chosen = { variable: Array.from(variableRank, (rank) => rank > 0), variableRank };
  return { ...model, genes: { theta, intercept, slope }, chosen };
}

/** The moments are of residuals clipped to ± √cells. */
async function applyModel(scope: Scope, counts: Matrix, model: FittedModel, totals: Float64Array) {
  const { control } = scope;
  const nCells = totals.filter((total) => total > 0).length;
  const pearson = await openPearson(scope, { ...model, totals, clip: Math.sqrt(nCells) });
  const sums = await control.part(0, 0.4, () =>
    scope.temporary(async () => residualSums(scope, counts, pearson, await zeroResiduals(scope, pearson))),
  );
  const residualMean = model.genes.theta.map((theta, gene) => (theta > 0 ? sums[2 * gene] / nCells : Number.NaN));
  const residualVariance = residualMean.map(
    (mean, gene) => Math.max(0, sums[2 * gene + 1] - nCells * mean * mean) / (nCells - 1),
  );
  const corrected = await control.part(0.4, 1, () => correctCounts(scope, counts, pearson, model.medianTotal));
  return { residualMean, residualVariance, corrected };
}

function statusOf(theta: number): string {
  return theta === Infinity ? "poisson" : theta > 0 ? "ok" : "unmodelled";
}

/**
 * Normalises by regularised negative binomial regression on depth, and chooses variable genes: it takes the place of
 * `normalize` and `findVariableGenes`. `pca` then works on the Pearson residuals, which are never stored. Adds the
 * sparse layers "corrected" and "normalized", ln(1 + corrected), and the model: see docs/sctransform.md.
 */
export async function sctransform(data: Dataset, options: SctransformOptions = {}): Promise<Dataset> {
  const { control, reference, ...settings } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data, reference ? 1 : 2);
  const { layer, key, regressOut } = settings;
  const counts = requireLayer(STEP, data, layer, "counts");
  if ([layer, key].includes(CORRECTED))
    throw new CytosolError("BAD_OPTION", `${STEP} writes the layer "${CORRECTED}", so layer and key must name others.`);
  findCovariates(STEP, data, regressOut);
  const borrowed = reference && borrowModel(control, data, reference);

  const { summary, model, corrected, ...moments } = await compute(control, async (scope) => {
    const summary = await control.part(0, 0.25, () => summarize(scope, counts));
    const model = borrowed ?? (await control.part(0.25, 0.4, () => fitModel(scope, data, counts, summary, settings)));
    return { summary, model, ...(await control.part(0.4, 1, () => applyModel(scope, counts, model, summary.totals))) };
  });

  const { totals, geometricMeans, variances } = summary;
  const empty = data.cells.strings("barcode").filter((_, cell) => totals[cell] === 0);
  if (empty.length > 0) {
    control.warn(
      `No counts in ${plural(empty.length, "cell")} (${listSome(empty, 3)}), so residuals and corrected counts are zero there. Remove such cells with filterCells.`,
    );
  }
  const { genes, medianTotal, minVariance } = model;
  const candidates = indicesWhere(data.nGenes, (gene) => genes.theta[gene] > 0 && variances[gene] > 0);
  const chosen = borrowed?.chosen ?? rankGenes(data.genes, moments.residualVariance, candidates, settings.count);
  const version = borrowed?.version ?? settings.version;
  const clip = settings.clip ?? borrowed?.clip ?? Math.sqrt((data.nCells - empty.length) / 30);
  const stored: SctransformModel = { version, layer, medianTotal, minVariance, clip, regressOut };
  const logNormalization = { totals: new Float64Array(data.nCells).fill(1), scaleFactor: 1 };
  return data
    .with({
      layers: { ...data.layers, [CORRECTED]: corrected, [key]: corrected.withView({ kind: "log", logNormalization }) },
      metadata: { ...data.metadata, sctransform: stored },
    })
    .withCellColumns({ sctTotal: totals })
    .withGeneColumns({
      geometricMean: geometricMeans,
      ...modelColumns(genes),
      sctStatus: Factor.from(Array.from(genes.theta, statusOf)),
      ...moments,
      ...chosen,
    })
    .withStep(STEP, { ...settings, version, clip, reference: reference && true });
}
