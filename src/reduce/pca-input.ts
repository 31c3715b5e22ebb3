// What `pca` decomposes: scaled logs, or Pearson residuals.

import { range } from "../data/arrays.ts";
import type { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { listSome, plural } from "../data/format.ts";
import { findDistinctGenes, variableGenesOf } from "../data/lookup.ts";
import { Key, requireDataset, requireLayer } from "../data/require.ts";
import { aside } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";
import { type Design, findCovariates, orthonormalDesign } from "../preprocess/covariates.ts";
import { pickModels, RESIDUALS, requireModel, usesResiduals } from "../preprocess/sctransform/model.ts";
import { scaleResiduals } from "./residual-scaling.ts";
import { type ScaledMatrix, scaleMatrix } from "./scaling.ts";

type GeneChoice = readonly string[] | "all" | undefined;

interface Treatment {
  layer: string;
  clip: number;
  regressOut: readonly string[];
}

export interface PcaInput extends Treatment {
  /** Ascending. Genes that have no residuals are left out, with a warning. */
  chooseGenes(control: Control, genes: GeneChoice): Int32Array;
  scale(scope: Scope, genes: Int32Array): Promise<{ design: Design; scaled: ScaledMatrix }>;
}

const DEFAULT_CLIP = 10;

export function listGenes(step: string, data: Dataset, genes: GeneChoice): Int32Array {
  if (genes === "all") return range(0, data.nGenes);
  if (genes) return findDistinctGenes(data.genes, genes);
  if (!data.genes.has("variable")) {
    throw new CytosolError(
      "MISSING_STEP",
      `${step} needs variable genes: call findVariableGenes first, or pass genes: "all".`,
    );
  }
  return variableGenesOf(data.genes);
}

export function pcaInput(
  step: string,
  data: Dataset,
  given: { [Name in keyof Treatment]?: Treatment[Name] | undefined } & { scale?: boolean },
): PcaInput {
  requireDataset(step, data);
  const isStored = RESIDUALS in data.layers && data.layers[RESIDUALS].kind === "log";
  const layer = given.layer ?? (usesResiduals(data) ? RESIDUALS : Key.normalized);
  const model = layer === RESIDUALS && !isStored ? requireModel(step, data) : undefined;
  const matrix = requireLayer(step, data, model?.layer ?? layer, model ? "counts" : "log");
  const clip = given.clip ?? model?.clip ?? (given.scale === false ? Infinity : DEFAULT_CLIP);
  const regressOut = given.regressOut ?? model?.regressOut ?? [];
  const covariates = findCovariates(step, data, regressOut);
  const logs = model ? (data.layers[Key.normalized] ?? matrix) : matrix;
  return {
    layer,
    clip,
    regressOut,
    chooseGenes(control, genes) {
      const listed = listGenes(step, data, genes);
      if (!model) return listed;
      const rare = data.genes.pick(listed.filter((gene) => !(model.genes.theta[gene] > 0))).strings("symbol");
      if (rare.length > 0)
        control.warn(
          `Left out ${plural(rare.length, "gene")} too rare for sctransform to model (${listSome(rare, 3)}).`,
        );
      return listed.filter((gene) => model.genes.theta[gene] > 0);
    },
    async scale(scope, genes) {
      const design = await aside(scope, () => orthonormalDesign(scope, logs, covariates));
      const chosen = matrix.selectGenes(genes);
      const scaled = await (model
        ? scaleResiduals(scope, chosen, design, { ...model, genes: pickModels(model.genes, genes), clip })
        : scaleMatrix(scope, chosen, design, clip, given.scale));
      return { design, scaled };
    },
  };
}
