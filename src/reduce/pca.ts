import { indicesWhere } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { Embedding } from "../data/embedding.ts";
import { CytosolError } from "../data/errors.ts";
import { listSome, plural } from "../data/format.ts";
import {
  either,
  flag,
  integer,
  limit,
  listOf,
  oneOf,
  optional,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { Key } from "../data/require.ts";
import { compute } from "../engine/compute.ts";
import { largestEigenpairs } from "../engine/numerics/lanczos.ts";
import type { Scope } from "../engine/scope.ts";
import { gramOperator, MAX_GRAM_GENES } from "./gram.ts";
import { pcaInput } from "./pca-input.ts";
import { projectOnto } from "./project.ts";
import { NODES_PER_CELL } from "./residual-scaling.ts";
import type { ScaledMatrix } from "./scaling.ts";

export interface PcaOptions extends ControlOptions {
  /** Default 50. It must be less than the number of cells, and is lowered with a warning if there are too few genes. */
  components?: number;
  /** Ids or symbols, or "all". Default: those that `findVariableGenes` chose. */
  genes?: readonly string[] | "all";
  /** Columns of the cells (numbers or labels), or genes, whose linear effect is removed from every gene first. Default: none, or what `sctransform` was given. */
  regressOut?: readonly string[];
  /** Whether logs are divided by each gene's deviation. If not, they are not clipped by default. Default true. */
  scale?: boolean;
  /** Scaled values are capped here; there is no lower cap. Default 10. Residuals are clipped on both sides, by default as `sctransform` says. `Infinity` turns it off. */
  clip?: number;
  /** A layer of logs, or "residuals". Default: "normalized" after `normalize`, and "residuals" after `sctransform`. */
  layer?: string;
  /** The embedding's name. Default "pca". */
  key?: string;
}

/**
 * The `model` of a PCA embedding. Without regression, a cell's score is the sum of loading × min((x - mean) / deviation,
 * clip), or for residuals of loading × (clipped residual - mean).
 */
export type PcaModel = {
  method: "pca";
  layer: string;
  /** Of each component. */
  standardDeviations: Float64Array;
  /** The sum of the scaled genes' variances. */
  totalVariance: number;
  /** The ids of the genes used, which the next three follow. */
  genes: string[];
  /** Genes × components. Each component's largest loading is positive. */
  loadings: { shape: number[]; values: Float64Array };
  means: Float64Array;
  /** After regression, or 1 without scaling. 0 for a gene that was left out as constant. */
  deviations: Float64Array;
  clip: number;
  regressOut: readonly string[];
};

const rules = {
  components: integer({ min: 1, max: 1000 }).or(50),
  genes: optional(either(listOf(text()), oneOf("all"))),
  regressOut: optional(listOf(text())),
  scale: flag().or(true),
  clip: optional(limit({ above: 0 })),
  layer: optional(text()),
  key: text().or(Key.pca),
} satisfies Rules<PcaOptions>;

async function decompose(scope: Scope, scaled: ScaledMatrix, components: number) {
  const { control } = scope;
  const { nCells, nGenes } = scaled.matrix;
  const scores = scope.reserve(Float32Array, nCells * components);
  const takeScores = scope.chores.roomFor(Float32Array, scores.length);
  const found = scope.f64(components * scaled.means.length);
  const values = await scope.temporary(async () => {
    const hold = nGenes <= MAX_GRAM_GENES;
    const built = hold ? 0.55 : 0;
    const operator = await control.part(0, built, () => gramOperator(scope, scaled, hold));
    const { values, vectors } = await control.part(built, 0.88, () => largestEigenpairs(scope, operator, components));
    found.view().set(vectors.view());
    return values;
  });
  const loadings = await control.part(0.88, 1, () => projectOnto(scope, scaled, found, scores));
  return {
    scores: takeScores(scores.view()),
    loadings: { shape: [scaled.means.length, components], values: scope.take(loadings) },
    standardDeviations: values.map((value) => Math.sqrt(value / (nCells - 1))),
  };
}

/**
 * Principal components of the variable genes, each regressed, centred, scaled to variance 1 and clipped.
 * After `sctransform` they are of the Pearson residuals: clipped, regressed and centred.
 * The scaled matrix is never built. Adds an embedding whose `model` is a `PcaModel`.
 */
export async function pca(data: Dataset, options: PcaOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("pca", options, rules);
  const input = pcaInput("pca", data, settings);
  const { layer, clip, regressOut } = input;
  if (data.nCells <= settings.components) {
    const fix = data.nCells > 1 ? `Ask for at most ${plural(data.nCells - 1, "component")}, or keep` : "Keep";
    throw new CytosolError(
      "BAD_DATA",
      `pca needs more cells than components, but has ${plural(data.nCells, "cell")} for ${plural(settings.components, "component")}. ${fix} more cells.`,
    );
  }
  const genes = input.chooseGenes(control, settings.genes);

  const { design, scaled, components, scores, ...fit } = await compute(control, async (scope) => {
    const { design, scaled } = await control.part(0, 0.2, () => input.scale(scope, genes));
    const components = Math.min(settings.components, scaled.deviations.filter((deviation) => deviation > 0).length);
    if (components === 0)
      throw new CytosolError(
        "BAD_DATA",
        `pca: none of the ${plural(genes.length, "chosen gene")} varies between cells. Choose other genes.`,
      );
    return { design, scaled, components, ...(await control.part(0.2, 1, () => decompose(scope, scaled, components))) };
  });

  const { means, deviations, totalVariance, sizes } = scaled;
  const chosen = data.genes.pick(genes);
  const constant = chosen.strings("symbol").filter((_, gene) => deviations[gene] === 0);
  const emptySize = scaled.zeros ? NODES_PER_CELL : 0;
  const empty = data.cells.pick(indicesWhere(data.nCells, (cell) => sizes[cell] === emptySize)).strings("barcode");
  if (design.redundant.length > 0)
    control.warn(
      `Left out of the regression, as constant or explained by the other covariates: ${listSome(design.redundant)}.`,
    );
  if (constant.length > 0)
    control.warn(
      `No variance is left in ${plural(constant.length, "gene")} (${listSome(constant, 3)}), so the loadings there are 0.`,
    );
  if (components < settings.components)
    control.warn(
      `Only ${plural(components, "gene")} can be used, so there are as many components, not ${settings.components}.`,
    );
  if (empty.length > 0)
    control.warn(
      `None of the chosen genes is expressed in ${plural(empty.length, "cell")} (${listSome(empty, 3)}). Such cells cannot be told apart: consider removing them.`,
    );

  const model: PcaModel = {
    method: "pca",
    layer,
    ...fit,
    totalVariance,
    genes: chosen.strings("id"),
    means,
    deviations,
    clip,
    regressOut,
  };
  const embeddings = { ...data.embeddings, [settings.key]: new Embedding(scores, components, model) };
  return data
    .with({ embeddings })
    .withStep("pca", { ...settings, layer, clip, regressOut, components, genes: settings.genes && genes.length });
}
