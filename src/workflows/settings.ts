import type { ControlOptions } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import type { MarkersInput } from "../data/marker-list.ts";
import {
  either,
  flag,
  integer,
  listOf,
  number,
  oneOf,
  optional,
  type Resolved,
  Rule,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { type GeneSetsOrName, SET_NAMES } from "../enrichment/sets.ts";
import { ADAPTIVE_DEFAULTS, type AdaptiveOptions, adaptiveRules } from "./adaptive/options.ts";

export interface AnalyzeOptions extends ControlOptions, AdaptiveOptions {
  /** Whether each sample's own clusters set the thresholds of QC. It changes other defaults: see docs/adaptive.md. Default false. */
  adaptive?: boolean;
  /** Visium HD bins are summed to this side in microns. Default: as they are, but at least 8. */
  binSize?: number;
  /** Cells with fewer detected genes are dropped. Default 200, or for Visium HD 1.25 times `binSize`. */
  minGenes?: number;
  /** Then genes that are seen in fewer cells are dropped. Default 3. */
  minCells?: number;
  /** Then cells with more of the remaining genes are dropped. Default: no limit. */
  maxGenes?: number;
  /** So are cells with a higher percentage of mitochondrial counts. Default 10, or 50 for Visium HD. */
  maxMito?: number;
  /** Then so are the doublets of each sample, by `findDoublets`, or with `adaptive` by `doubletFinder`. Default false. */
  removeDoublets?: boolean;
  /** The share of each sample's cells that are expected to be doublets. Default: it grows with their number. */
  doubletRate?: number;
  /** The column of captures, for doublets and adaptive filters. Default "sample" if there is one; `false` for none. */
  sample?: string | false;
  /** Whether `sctransform` takes the place of `normalize`. Default false. */
  sctransform?: boolean;
  /** The version of SCTransform. Default 2. */
  sctransformVersion?: 1 | 2;
  /** "score" adds scores and phases. "regress" also removes both scores before PCA, and "difference" S less G2M. Default "none". */
  cellCycle?: (typeof CELL_CYCLE_CHOICES)[number];
  /** Ids or symbols of the genes to keep once QC and normalisation have seen them all. Default: every gene. */
  genes?: readonly string[];
  /** Default 2,000, or 3,000 with `sctransform`. */
  variableGenes?: number;
  /** Ids or symbols that enter the PCA in place of the variable genes. */
  pcaGenes?: readonly string[];
  /** Cells of each sample to cluster, onto which the rest are projected. Default: 50,000 for larger Visium HD slides, else `false`. */
  sketch?: number | false;
  /** How the sketch's cells are drawn. Default "leverage". */
  sketchMethod?: "leverage" | "uniform";
  /** Principal components to compute. Default 50, or `dims` if that is more. */
  components?: number;
  /** Columns of the cells, or genes, whose linear effect is removed before PCA. */
  regressOut?: readonly string[];
  /** Whether batch effects are kept out of the variable genes, and removed from the components by `harmony`. Default false. */
  integrate?: boolean;
  /** The column of the cells that names the batches to integrate, or several. Default "sample", which `merge` adds. */
  batch?: string | readonly string[];
  /** Components in which neighbours are sought. Default 30, or all if there are fewer. */
  dims?: number;
  /** In place of `dims`, uses as many leading components as `jackStraw` finds significant. Default false. */
  jackStraw?: boolean;
  /** Neighbours of a cell, counting itself, for both clusters and the UMAP. Default 20. */
  neighbors?: number;
  /** How the graph is clustered. Default "louvain". */
  algorithm?: "louvain" | "leiden";
  /** Higher values give more clusters. Default 0.5. "auto" tries eight from 0.1 to 2, and keeps the best by `cdi`. */
  resolution?: number | "auto";
  /** What "auto" goes by: "bic" (the default) for main types, or "aic" for subtypes. */
  criterion?: "bic" | "aic";
  /** More clusterings, as the columns "cluster_0.2" and so on. Default: none. */
  otherResolutions?: readonly number[];
  /** Random starts of the clustering. Default 10 (as in Seurat) up to 20,000 cells, and then 1. */
  starts?: number;
  /** UMAP's epochs. Default: that of `umap`. */
  epochs?: number;
  /** Whether a t-SNE is made as well. Default false. */
  tsne?: boolean;
  /** Whether `banksy` finds spatial domains as well, or how many. Default: true for Visium HD. */
  domains?: boolean | number;
  /** Higher values give more domains. Default 0.2. */
  domainResolution?: number;
  /** BANKSY's weight of the neighbourhood. Default: 0.8 for Visium HD, or else that of `banksy`. */
  lambda?: number;
  /** The cells in that neighbourhood. Default: that of `banksy`. */
  kGeom?: number;
  /** For the markers. Default "wilcoxon". */
  test?: "wilcoxon" | "mast";
  /** The columns that MAST allows for. Default: nGenes, nCounts and percentMito. */
  covariates?: readonly string[];
  /** Gene sets, or a name such as "hallmark", to test with `gsea` among each cluster's markers. */
  sets?: GeneSetsOrName;
  /** A marker list, with which `annotateClusters` labels the clusters. */
  cellTypes?: MarkersInput;
  /** Default 0. */
  seed?: number;
}

export const DEFAULT_PCS = 50;
export const DEFAULT_DIMS = 30;
export const CELL_CYCLE_CHOICES = ["none", "score", "regress", "difference"] as const;
/** Above this, the slowest steps do less by default. */
const MANY_CELLS = 20_000;

/** On many cells ten starts of Louvain would take most of the time, and raise modularity by under 0.5%. */
export function defaultStarts(nCells: number): number {
  return nCells <= MANY_CELLS ? 10 : 1;
}

export function wantsTsne({ tsne, adaptive, sketch }: Settings, nCells: number): boolean {
  return tsne ?? (adaptive && !sketch && nCells <= MANY_CELLS);
}

export const analyzeRules = {
  adaptive: flag().or(false),
  ...adaptiveRules,
  binSize: optional(integer({ min: 1, max: 10_000 })),
  minGenes: integer({ min: 0 }).or(200),
  minCells: integer({ min: 0 }).or(3),
  maxGenes: optional(integer({ min: 1 })),
  maxMito: number({ min: 0, max: 100 }).or(10),
  removeDoublets: optional(flag()),
  doubletRate: optional(number({ min: 0, max: 1 })),
  sample: optional(either(text(), oneOf(false))),
  sctransform: flag().or(false),
  sctransformVersion: optional(oneOf(1, 2)),
  cellCycle: oneOf(...CELL_CYCLE_CHOICES).or("none"),
  genes: optional(listOf(text())),
  variableGenes: optional(integer({ min: 1 })),
  pcaGenes: optional(listOf(text())),
  sketch: optional(either(integer({ min: 1 }), oneOf(false))),
  sketchMethod: optional(oneOf("leverage", "uniform")),
  components: optional(integer({ min: 1, max: 1000 })),
  regressOut: listOf(text()).or([]),
  integrate: flag().or(false),
  batch: optional(either(text(), listOf(text()))),
  dims: optional(integer({ min: 1, max: 1000 })),
  jackStraw: flag().or(false),
  neighbors: integer({ min: 2, max: 1000 }).or(20),
  algorithm: oneOf("louvain", "leiden").or("louvain"),
  resolution: either(number({ min: 0 }), oneOf("auto")).or(0.5),
  criterion: optional(oneOf("bic", "aic")),
  otherResolutions: listOf(number({ min: 0 })).or([]),
  starts: optional(integer({ min: 1 })),
  epochs: optional(integer({ min: 1, max: 50_000 })),
  tsne: optional(flag()),
  domains: optional(either(flag(), integer({ min: 1, max: 500 }))),
  domainResolution: optional(number({ min: 0 })),
  lambda: optional(number({ min: 0, max: 1 })),
  kGeom: optional(integer({ min: 1, max: 1000 })),
  test: oneOf("wilcoxon", "mast").or("wilcoxon"),
  covariates: optional(listOf(text())),
  sets: optional(
    either(oneOf(...SET_NAMES), new Rule<GeneSetsOrName>("gene sets", (value) => typeof value === "object")),
  ),
  cellTypes: optional(new Rule<MarkersInput>("a marker list", (value) => typeof value === "object")),
  seed: integer().or(0),
} satisfies Rules<AnalyzeOptions>;

export type Settings = ReturnType<typeof resolveSettings>;

/** A workflow's messages say "the option name", which the command line turns into the flag. */
function checkTogether({
  components,
  dims,
  minGenes,
  maxGenes,
  batch,
  integrate,
}: Resolved<typeof analyzeRules>): void {
  if (batch !== undefined && (!integrate || batch.length === 0))
    throw new CytosolError("BAD_OPTION", "The option batch needs the option integrate, and at least one column.");
  if (components !== undefined && dims !== undefined && dims > components)
    throw new CytosolError(
      "BAD_OPTION",
      `The option dims (${dims}) cannot be above the option components (${components}).`,
    );
  if (maxGenes !== undefined && minGenes > maxGenes) {
    throw new CytosolError(
      "BAD_OPTION",
      `The option minGenes (${minGenes}) cannot be above the option maxGenes (${maxGenes}).`,
    );
  }
}

/** Refuses an option that would have no effect. */
function checkNeeds(settings: Resolved<typeof analyzeRules>): void {
  const { adaptive, removeDoublets, sctransform, test, resolution, jackStraw } = settings;
  const refuse = (names: string[], isMet: unknown, reason: string) => {
    const given = names.find((name) => settings[name as keyof typeof settings] !== undefined);
    if (given && !isMet) throw new CytosolError("BAD_OPTION", `The option ${given} ${reason}.`);
  };
  refuse(Object.keys(adaptiveRules), adaptive, "needs the option adaptive");
  refuse(["doubletRate"], removeDoublets, "needs the option removeDoublets");
  refuse(["sample"], adaptive || removeDoublets, "needs the option adaptive or the option removeDoublets");
  refuse(["sctransformVersion"], adaptive || sctransform, "needs the option sctransform");
  refuse(["dims"], !jackStraw, "cannot be given with the option jackStraw, which sets it");
  refuse(["sketchMethod"], settings.sketch !== false, "has no effect without a sketch");
  refuse(
    ["sketch"],
    !(settings.sketch && settings.tsne),
    "cannot be given with the option tsne, which cannot place further cells",
  );
  refuse(["criterion"], resolution === "auto", 'applies only where the option resolution is "auto"');
  refuse(["covariates"], test === "mast", 'applies only where the option test is "mast"');
}

function withAdaptiveDefaults(options: AnalyzeOptions): AnalyzeOptions {
  if (options?.adaptive !== true) return options;
  const given = Object.entries(options).filter(([, value]) => value !== undefined && value !== null);
  return { ...ADAPTIVE_DEFAULTS, ...Object.fromEntries(given) };
}

export function resolveSettings(step: string, options: AnalyzeOptions) {
  const settings = resolveOptions(step, withAdaptiveDefaults(options), analyzeRules);
  checkTogether(settings);
  checkNeeds(settings);
  const { components = Math.max(DEFAULT_PCS, settings.dims ?? 0), variableGenes = settings.sctransform ? 3000 : 2000 } =
    settings;
  return { ...settings, components, variableGenes };
}
