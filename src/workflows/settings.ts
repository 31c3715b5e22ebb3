import type { ControlOptions } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import {
  either,
  flag,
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

export interface AnalyzeOptions extends ControlOptions {
  /** Cells with fewer detected genes are dropped. Default 200. */
  minGenes?: number;
  /** Then genes that are seen in fewer cells are dropped. Default 3. */
  minCells?: number;
  /** Then cells with more of the remaining genes are dropped. Default: no limit. */
  maxGenes?: number;
  /** So are cells with a higher percentage of mitochondrial counts. Default 10. */
  maxMito?: number;
  /** Then so are the doublets that `findDoublets` calls, in each sample if there is a column "sample". Default false. */
  removeDoublets?: boolean;
  /** Ids or symbols of the genes to keep once QC and normalisation have seen them all. Default: every gene. */
  genes?: readonly string[];
  /** Default 2,000. */
  variableGenes?: number;
  /** Principal components to compute. Default 50, or `dims` if that is more. */
  pcs?: number;
  /** Columns of the cells, or genes, whose linear effect is removed before PCA. */
  regressOut?: readonly string[];
  /** Whether batch effects are kept out of the variable genes, and removed from the components by `harmony`. Default false. */
  integrate?: boolean;
  /** The column of the cells that names the batches to integrate, or several. Default "sample", which `merge` adds. */
  batch?: string | readonly string[];
  /** Components in which neighbours are sought. Default 30, or all if there are fewer. */
  dims?: number;
  /** Neighbours of a cell, counting itself, for both clusters and the UMAP. Default 20. */
  neighbors?: number;
  /** Default "louvain". */
  algorithm?: "louvain" | "leiden";
  /** Higher values give more clusters. Default 0.5. "auto" tries eight from 0.1 to 2, and keeps the best by `cdi`. */
  resolution?: number | "auto";
  /** What "auto" goes by: "bic" (the default) for main types, or "aic" for subtypes. */
  criterion?: "bic" | "aic";
  /** Random starts of the clustering. Default 10 (as in Seurat) up to 20,000 cells, and then 1. */
  starts?: number;
  /** UMAP's epochs. Default: that of `umap`. */
  epochs?: number;
  /** Whether a t-SNE is made as well. Default false. */
  tsne?: boolean;
  /** Default 0. */
  seed?: number;
}

export const DEFAULT_PCS = 50;
export const DEFAULT_DIMS = 30;

export const analyzeRules = {
  minGenes: integer({ min: 0 }).or(200),
  minCells: integer({ min: 0 }).or(3),
  maxGenes: optional(integer({ min: 1 })),
  maxMito: number({ min: 0, max: 100 }).or(10),
  removeDoublets: optional(flag()),
  genes: optional(listOf(text())),
  variableGenes: integer({ min: 1 }).or(2000),
  pcs: optional(integer({ min: 1, max: 1000 })),
  regressOut: listOf(text()).or([]),
  integrate: flag().or(false),
  batch: optional(either(text(), listOf(text()))),
  dims: optional(integer({ min: 1, max: 1000 })),
  neighbors: integer({ min: 2, max: 1000 }).or(20),
  algorithm: oneOf("louvain", "leiden").or("louvain"),
  resolution: either(number({ min: 0 }), oneOf("auto")).or(0.5),
  criterion: optional(oneOf("bic", "aic")),
  starts: optional(integer({ min: 1 })),
  epochs: optional(integer({ min: 1, max: 50_000 })),
  tsne: flag().or(false),
  seed: integer().or(0),
} satisfies Rules<AnalyzeOptions>;

export type Settings = ReturnType<typeof resolveSettings>;

/** A workflow's messages say "the option name", which the command line turns into the flag. */
function checkTogether({ pcs, dims, minGenes, maxGenes, batch, integrate }: Resolved<typeof analyzeRules>): void {
  if (batch !== undefined && (!integrate || batch.length === 0))
    throw new CytosolError("BAD_OPTION", "The option batch needs the option integrate, and at least one column.");
  if (pcs !== undefined && dims !== undefined && dims > pcs)
    throw new CytosolError("BAD_OPTION", `The option dims (${dims}) cannot be above the option pcs (${pcs}).`);
  if (maxGenes !== undefined && minGenes > maxGenes) {
    throw new CytosolError(
      "BAD_OPTION",
      `The option minGenes (${minGenes}) cannot be above the option maxGenes (${maxGenes}).`,
    );
  }
}

export function resolveSettings(step: string, options: AnalyzeOptions) {
  const settings = resolveOptions(step, options, analyzeRules);
  checkTogether(settings);
  if (settings.criterion !== undefined && settings.resolution !== "auto")
    throw new CytosolError("BAD_OPTION", 'The option criterion applies only where the option resolution is "auto".');
  return { ...settings, pcs: settings.pcs ?? Math.max(DEFAULT_PCS, settings.dims ?? 0) };
}
