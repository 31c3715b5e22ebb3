// What the standard workflow does differently when it integrates batches.
import { indicesWhere } from "../data/arrays.ts";
import { latestCorrection } from "../data/corrected.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { compareNatural } from "../data/factor.ts";
import { describe, formatCount, plural } from "../data/format.ts";
import { Key } from "../data/require.ts";
import { SAMPLE_COLUMN } from "../data/samples.ts";
import { suggest } from "../data/suggest.ts";
import { IN_ALL_SAMPLES } from "../preprocess/merge.ts";
import { findVariableGenes } from "../preprocess/variable-genes.ts";
import { harmony } from "../reduce/harmony.ts";
import { splitByBatch } from "../reduce/harmony-batches.ts";
import { usedDims } from "./dimensions.ts";
import type { Settings } from "./settings.ts";

/** A smaller batch's variances are mostly noise, so it has no say in the choice of genes. */
const FEWEST_VOTING_CELLS = 50;

/** The columns whose effect is removed: none unless the option integrate is set. */
export function batchColumns({ integrate, batch }: Settings): string[] {
  return integrate ? [batch ?? SAMPLE_COLUMN].flat() : [];
}

/** Before any long work. */
export function checkBatches(data: Dataset, settings: Settings): void {
  for (const column of batchColumns(settings)) {
    if (!data.cells.has(column)) {
      throw new CytosolError(
        "NOT_FOUND",
        `There is nothing to integrate: the cells have no column ${describe(column)}. Give several samples, or name their column with the option batch. ${suggest(column, data.cells.names)}`,
      );
    }
    splitByBatch(settings.control.step, data, column);
  }
  if (!settings.integrate && latestCorrection(data))
    settings.control.warn(
      "The input was integrated, but this analysis is not. To keep that, set the option integrate.",
    );
}

/** QC can pass as a whole and still take most of one batch. */
export function warnOfLostBatches(input: Dataset, kept: Dataset, settings: Settings): void {
  const { control } = settings;
  for (const column of batchColumns(settings)) {
    const left = new Map(splitByBatch(control.step, kept, column).map(({ name, cells }) => [name, cells.length]));
    for (const { name, cells } of splitByBatch(control.step, input, column)) {
      const count = left.get(name) ?? 0;
      if (count >= cells.length / 2) continue;
      control.warn(
        `QC kept ${formatCount(count)} of the ${plural(cells.length, "cell")} whose ${column} is ${describe(name)}. ` +
          "Unless those are raw droplets, see whether the option minGenes and the option maxMito suit them.",
      );
    }
  }
}

/**
 * Chooses variable genes within each batch, so that none is chosen merely for differing between batches. Genes that
 * more batches chose come first, and among those the better mean rank. A gene that some input lacks is not chosen.
 */
export async function chooseGenesByBatch(input: Dataset, settings: Settings): Promise<Dataset> {
  const { control, variableGenes: count } = settings;
  const [batch] = batchColumns(settings)
    .map((column) => ({ column, parts: splitByBatch(control.step, input, column) }))
    .sort((a, b) => b.parts.length - a.parts.length);
  const voters = batch.parts.filter(({ cells }) => cells.length >= FEWEST_VOTING_CELLS);
  const isListed = input.genes.has(IN_ALL_SAMPLES) ? input.genes.numbers(IN_ALL_SAMPLES) : undefined;
  const theta = settings.sctransform ? input.genes.numbers("sctTheta") : undefined;
  const candidates = indicesWhere(input.nGenes, (gene) => (!isListed || isListed[gene]) && (!theta || theta[gene] > 0));
  const common = input.selectGenes(candidates);

  const [votes, rankSums] = [0, 1].map(() => new Float64Array(input.nGenes));
  for (const part of voters.length > 0 ? voters.map(({ cells }) => common.selectCells(cells)) : [common]) {
    const { genes } = await findVariableGenes(part, { ...control.options, count, onProgress: undefined });
    for (const [at, rank] of genes.numbers("variableRank").entries()) {
      if (!(rank > 0)) continue;
      votes[candidates[at]]++;
      rankSums[candidates[at]] += rank;
    }
  }
  const ids = input.genes.strings("id");
  const ranked = indicesWhere(input.nGenes, (gene) => votes[gene] > 0).sort(
    (a, b) => votes[b] - votes[a] || rankSums[a] - rankSums[b] || compareNatural(ids[a], ids[b]),
  );
  const variableRank = new Float64Array(input.nGenes).fill(Number.NaN);
  for (const [place, gene] of ranked.subarray(0, count).entries()) variableRank[gene] = place + 1;

  // The means and variances of all cells together are what plots show.
  const { genes, history } = await findVariableGenes(input, { ...control.options, count });
  return input
    .with({ genes })
    .withGeneColumns({ variable: Array.from(variableRank, (rank) => rank > 0), variableRank, variableInBatches: votes })
    .withStep("findVariableGenes", { ...history.at(-1)?.options, batch: voters.length > 1 ? batch.column : undefined });
}

export function correctBatches(data: Dataset, settings: Settings): Promise<Dataset> {
  const { control, seed } = settings;
  const dims = usedDims(data, Key.pca, settings);
  return harmony(data, { ...control.options, batch: batchColumns(settings), dims, seed });
}
