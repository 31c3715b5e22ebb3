// The workflow's first stage: from raw counts to normalised values and variable genes.
import { indicesWhere } from "../data/arrays.ts";
import { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { scoreCellCycle } from "../preprocess/cell-cycle.ts";
import { G2M_GENES, S_GENES } from "../preprocess/cell-cycle-genes.ts";
import { findModules } from "../preprocess/module-scores.ts";
import { normalize } from "../preprocess/normalize.ts";
import { rankGenes } from "../preprocess/rank-genes.ts";
import { sctransform } from "../preprocess/sctransform/sctransform.ts";
import { findVariableGenes } from "../preprocess/variable-genes.ts";
import { filterAdaptively } from "./adaptive/filter.ts";
import { chooseGenesByBatch } from "./integration.ts";
import { dropDoublets, qualityControl } from "./quality-control.ts";
import { restrictGenes } from "./restrict-genes.ts";
import type { Settings } from "./settings.ts";

/** Without the cycle's genes the scores are left out, unless they are to be regressed out. */
function canScoreCycle(data: Dataset, { control, cellCycle }: Settings): boolean {
  if (cellCycle === "none") return false;
  try {
    findModules(new Control("scoreCellCycle", { onWarning() {} }), data, [
      ["S", S_GENES],
      ["G2M", G2M_GENES],
    ]);
    return true;
  } catch (cause) {
    if (!(cause instanceof CytosolError)) throw cause;
    const lack = "the data lacks the S or the G2/M genes, which go by human or mouse symbols such as PCNA and Top2a";
    if (cellCycle !== "score") {
      const message = `The cell cycle cannot be regressed out: ${lack}. Leave out the option cellCycle.`;
      throw new CytosolError("NOT_FOUND", message, { cause });
    }
    control.warn(`The cell cycle is not scored: ${lack}.`);
    return false;
  }
}

/** Always on the counts' own logs: SCTransform's corrected counts lose single counts of rare genes, as these are. */
async function scoreCycle(data: Dataset, { control }: Settings): Promise<Dataset> {
  const logs = await normalize(data, { signal: control.options.signal, onWarning() {} });
  const { cells, history } = await scoreCellCycle(logs, control.options);
  return data.with({ cells, history: [...data.history, ...history.slice(-1)] });
}

async function filter(data: Dataset, settings: Settings): Promise<Dataset> {
  if (settings.adaptive) return filterAdaptively(data, settings);
  return dropDoublets(await qualityControl(data, settings), settings);
}

function transform(data: Dataset, settings: Settings): Promise<Dataset> {
  const { control, sctransformVersion: version, variableGenes: count, seed } = settings;
  if (!settings.sctransform) return normalize(data, control.options);
  return sctransform(data, { ...control.options, version, count, seed });
}

async function chooseGenes(data: Dataset, settings: Settings): Promise<Dataset> {
  const { control, variableGenes: count } = settings;
  if (settings.integrate) return chooseGenesByBatch(data, settings);
  if (!settings.sctransform) return findVariableGenes(data, { ...control.options, count });
  if (!settings.genes) return data;
  const variances = data.genes.numbers("residualVariance");
  const modelled = indicesWhere(data.nGenes, (gene) => variances[gene] > 0);
  return data.withGeneColumns(rankGenes(data.genes, variances, modelled, count));
}

export async function prepare(input: Dataset, settings: Settings): Promise<Dataset> {
  // Asked before the long work, and again after QC, which can drop those genes.
  const isScored = canScoreCycle(input, settings);
  let data = await transform(await filter(input, settings), settings);
  if (isScored && canScoreCycle(data, settings)) data = await scoreCycle(data, settings);
  return chooseGenes(restrictGenes(data, settings), settings);
}
