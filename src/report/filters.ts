// What the history says about filtering.

import type { Dataset } from "../data/dataset.ts";
import { plural } from "../data/format.ts";
import type { Step } from "../data/metadata.ts";
import type { Removal } from "../droplets/adaptive-record.ts";

const SPARED: Partial<Record<Removal, string>> = {
  globalHighMito: "within their sample's mitochondrial cut",
  globalLowCounts: "above their sample's cut of counts",
  mitoCluster: "outside mitochondrial clusters",
  lowCounts: "above their cluster's cut of counts",
  highCounts: "below their cluster's upper cut of counts",
  highMito: "within their cluster's mitochondrial cut",
};

/** What a filter of the standard workflow keeps, in words. Other filters are functions, of which no record is kept. */
export function criterionOf({ step, options }: Step, noun: string): string | undefined {
  if (step !== "filterCells" && step !== "filterGenes") return undefined;
  const { minGenes, maxGenes, maxMito, minCells, minCounts } = options as Record<string, number | undefined>;
  if (options.removeDoublets) return "singlets";
  if (options.without) return `${noun}s ${SPARED[options.without as Removal]}`;
  if (minCounts !== undefined) return `${noun}s with at least ${plural(Math.max(1, minCounts), "count")}`;
  if (minGenes !== undefined) return `${noun}s with at least ${plural(minGenes, "gene")}`;
  if (maxGenes !== undefined) return `${noun}s with at most ${plural(maxGenes, "gene")}`;
  if (maxMito !== undefined) return `${noun}s with at most ${maxMito}% mitochondrial counts`;
  if (minCells !== undefined) return `genes seen in at least ${plural(minCells, noun)}`;
  return undefined;
}

/** The steps that applied a threshold or changed the data's size, each with the step before it. */
export function filterSteps({ history }: Dataset): { entry: Step; previous: Step }[] {
  return history
    .slice(1)
    .map((entry, at) => ({ entry, previous: history[at] }))
    .filter(
      ({ entry, previous }) =>
        criterionOf(entry, "cell") || entry.nCells !== previous.nCells || entry.nGenes !== previous.nGenes,
    );
}
