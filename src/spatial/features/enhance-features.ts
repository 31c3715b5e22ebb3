import { range } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatBytes, plural } from "../../data/format.ts";
import { findDistinctGenes, variableGenesOf } from "../../data/lookup.ts";
import type { Matrix } from "../../data/matrix.ts";
import { denseMatrix } from "../../data/matrix-input.ts";
import {
  integer,
  listOf,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { Key, requireEmbedding, requireLayer } from "../../data/require.ts";
import { type Row, Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { forEachGeneBlock } from "../../engine/gene-blocks.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import { aside, inSteps, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { checkCoordinates, putPoints } from "../../neighbors/points.ts";
import { dirichletModel, MOST_PARTS } from "./dirichlet.ts";
import { linearModel } from "./linear.ts";
import type { FeatureModel } from "./model.ts";
import { boostedModel } from "./trees.ts";

export interface EnhanceFeaturesOptions extends ControlOptions {
  /** Ids or symbols. Default: the spots' variable genes, unless `columns` is given. */
  genes?: readonly string[];
  /** Numeric columns of the spots' cells, such as the proportions of cell types, in place of genes. */
  columns?: readonly string[];
  /** Boosted "trees" (the default), "linear", or "dirichlet" for the parts of a whole. */
  method?: "trees" | "linear" | "dirichlet";
  /** The number of trees. Default: for each feature the number up to 500 that best predicts a third of the spots. */
  rounds?: number;
  /** The spots' layer to learn, and the subspots' to write. Default "normalized". */
  layer?: string;
  /** The components, which both Datasets have. Default "pca". */
  embedding?: string;
  /** Default 0. */
  seed?: number;
}

const STEP = "enhanceFeatures";
const rules = {
  genes: optional(listOf(text())),
  columns: optional(listOf(text())),
  method: oneOf("trees", "linear", "dirichlet").or("trees"),
  rounds: optional(integer({ min: 1, max: 10_000 })),
  layer: text().or(Key.normalized),
  embedding: text().or(Key.pca),
  seed: integer().or(0),
} satisfies Rules<EnhanceFeaturesOptions>;

const MODELS = { trees: boostedModel, linear: linearModel, dirichlet: dirichletModel };
/** Predictions in the workspace at once, and in the whole result. */
const VALUES_PER_BATCH = 2 ** 23;
const MOST_VALUES = 2 ** 29;

function chooseGenes(spots: Dataset, names: readonly string[] | undefined): Int32Array {
  if (names) return findDistinctGenes(spots.genes, names);
  if (!spots.genes.has("variable"))
    throw new CytosolError("BAD_OPTION", `${STEP}: the spots have no variable genes. Name some with genes.`);
  return variableGenesOf(spots.genes);
}

function columnsAsMatrix({ cells, nCells }: Dataset, names: readonly string[]): Matrix {
  const values = new Float64Array(nCells * names.length);
  for (const [feature, name] of names.entries()) {
    for (const [spot, value] of cells.numbers(name).entries()) {
      if (!Number.isFinite(value))
        throw new CytosolError(
          "BAD_DATA",
          `${STEP}: the column ${describe(name)} has ${value} at spot ${spot}. Filter such spots out.`,
        );
      values[spot * names.length + feature] = value;
    }
  }
  return denseMatrix({ nCells, nGenes: names.length, values, kind: "other" });
}

function checkSize(nFeatures: number, nSubspots: number, { method, genes, columns }: Resolved<typeof rules>): void {
  const refuse = (problem: string) => new CytosolError("BAD_OPTION", `${STEP} ${problem}.`);
  if (genes && columns) throw refuse("takes genes or columns, but was given both. Call it once for each");
  if (nFeatures === 0) throw refuse("was given no features. Name some with genes or columns");
  if (method === "dirichlet" && (nFeatures < 2 || nFeatures > MOST_PARTS))
    throw refuse(
      `takes from 2 to ${MOST_PARTS} parts for the method "dirichlet", not ${nFeatures}. Name them with columns`,
    );
  if (nFeatures * nSubspots > MOST_VALUES)
    throw refuse(
      `would give ${formatBytes(4 * nFeatures * nSubspots)} for ${plural(nFeatures, "feature")}. Name fewer with genes`,
    );
}

/** Predicts the features batch by batch, into subspots × features. */
async function predictAll(scope: Scope, features: Matrix, predict: FeatureModel, count: number, batch: number) {
  const { nCells: nSpots, nGenes: width } = features;
  const [out, errors, spreads] = [scope.f32(count * width), scope.f64(width), scope.f64(width)];
  const rounds = new Int32Array(width);
  await inSteps(scope, width, batch, (from, to) =>
    scope.temporary(async () => {
      const actual: Dense = dense(scope.f64((to - from) * nSpots), to - from, nSpots);
      await aside(scope, () =>
        forEachGeneBlock(scope, features.selectGenes(range(from, to)), "densifyGenes", { out: actual.values }),
      );
      const { atSpots, atSubspots, rounds: used = [] } = await predict(actual);
      rounds.set(used, from);
      const fit = {
        actual: actual.values,
        fitted: atSpots.values,
        count: nSpots,
        errors: errors.slice(from),
        spreads: spreads.slice(from),
      };
      await scope.parallel("measureFit", rangeOf(to - from, nSpots), fit);
      const stored = { predicted: atSubspots.values, count, features: to - from, width, out: out.slice(from) };
      await scope.parallel("storeFeatures", { count, chunkSize: 256 }, stored);
    }),
  );
  const fits = {
    rmse: scope.take(errors).map((error) => Math.sqrt(error / nSpots)),
    rSquared: scope.take(spreads).map((spread, feature) => 1 - errors.view()[feature] / (spread || Number.NaN)),
    ...(rounds[0] > 0 && { rounds }),
  };
  return { values: scope.take(out), fits };
}

/**
 * Learns features from the spots' components, and predicts them from the subspots', floored at 0. Genes become the
 * subspots' genes and layer, with each one's `rmse` and `rSquared` on the spots. Columns become columns of their cells,
 * with those measures in `metadata.enhancedColumns`.
 */
export async function enhanceFeatures(
  subspots: Dataset,
  spots: Dataset,
  options: EnhanceFeaturesOptions = {},
): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(STEP, options, rules);
  const { columns, layer, method } = settings;
  const [fine, coarse] = [subspots, spots].map((data) => requireEmbedding(STEP, data, settings.embedding));
  if (fine.dims > coarse.dims || spots.nCells < 3 || spots.cells.has("subspot"))
    throw new CytosolError(
      "BAD_DATA",
      `${STEP} takes the result of enhanceSpots, and then the spots that it was given: at least three.`,
    );
  for (const points of [fine, coarse]) checkCoordinates(STEP, points, fine.dims, "spot");
  const genes = columns ? undefined : chooseGenes(spots, settings.genes);
  const features = genes ? requireLayer(STEP, spots, layer).selectGenes(genes) : columnsAsMatrix(spots, columns ?? []);
  const { nGenes } = features;
  checkSize(nGenes, subspots.nCells, settings);

  const { values, fits } = await compute(control, async (scope) => {
    const places = { spots: putPoints(scope, coarse, fine.dims), subspots: putPoints(scope, fine, fine.dims) };
    const batch = method === "dirichlet" ? nGenes : Math.min(256, VALUES_PER_BATCH / subspots.nCells);
    return predictAll(scope, features, await MODELS[method](scope, places, settings), subspots.nCells, batch);
  });

  const recorded = { ...settings, genes: genes?.length };
  if (genes) {
    const kind = features.kind === "log" ? "log" : "other";
    const layers = { [layer]: denseMatrix({ nCells: subspots.nCells, nGenes, values, kind }) };
    return subspots
      .with({ layers, genes: spots.genes.select("id", "symbol").pick(genes).with<Row>(fits) })
      .withStep(STEP, recorded);
  }
  const predicted = new Embedding(values, nGenes);
  return subspots
    .withCellColumns((columns ?? []).map((name, feature) => [name, predicted.dimension(feature)] as const))
    .with({ metadata: { ...subspots.metadata, enhancedColumns: new Table({ column: columns ?? [], ...fits }) } })
    .withStep(STEP, recorded);
}
