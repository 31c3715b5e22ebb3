// The flags that are the options of `analyze`.

import { type Command, InvalidArgumentError, Option } from "commander";
import { integer, number } from "../data/options.ts";
import { SET_NAMES } from "../enrichment/sets.ts";
import { COUNTS_CUTS, madsRule } from "../workflows/adaptive/options.ts";
import {
  type AnalyzeOptions,
  CELL_CYCLE_CHOICES,
  DEFAULT_DIMS,
  DEFAULT_PCS,
  analyzeRules as rules,
} from "../workflows/settings.ts";
import { DOMAIN_DEFAULTS } from "../workflows/visium-hd.ts";
import { listFlag, numberFlag, textFlag } from "./flags.ts";
import { markerListFlags } from "./marker-lists.ts";

/** `genes`, `pcaGenes` and `sets` are files here. */
export interface AnalysisFlags extends Omit<AnalyzeOptions, "genes" | "pcaGenes" | "sets" | "cellTypes"> {
  genes?: string;
  pcaGenes?: string;
  sets?: string;
  /** A file or a collection, which the next two narrow. */
  markers?: string;
  markersSheet?: string;
  species?: string;
  tissue?: string[];
}

/** For a flag whose default depends on others. */
const unset = (option: Option) => option.default(undefined);

function resolutionsFlag(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text) => {
    const values = text === "none" ? [] : text.split(",").map((part) => (part.trim() ? Number(part) : Number.NaN));
    if (values.every(number({ min: 0 }).accepts)) return values;
    throw new InvalidArgumentError("It must be numbers of at least 0 separated by commas, or none.");
  });
}

const analysisGroups = () => ({
  "Quality control, in this order:": [
    unset(numberFlag("--min-genes <n>", "drop cells with fewer detected genes (default: 200)", rules.minGenes)),
    numberFlag("--min-cells <n>", "drop genes seen in fewer cells", rules.minCells),
    numberFlag("--max-genes <n>", "drop cells with more detected genes (default: no limit)", rules.maxGenes),
    unset(numberFlag("--max-mito <percent>", "drop cells with more mitochondrial counts (default: 10)", rules.maxMito)),
    new Option("--remove-doublets", "drop the doublets that are found in each sample"),
    numberFlag("--doublet-rate <share>", "the doublets to expect (default: by the sample's size)", rules.doubletRate),
  ],
  "Adaptive filters, in this order:": [
    new Option(
      "--adaptive",
      "learn QC from each sample's clusters; implies --max-mito 100 --remove-doublets --sctransform " +
        "--sctransform-version 1 --cell-cycle score --resolution 1 --other-resolutions 0.5,1.5, and --tsne up to 20,000 cells",
    ),
    numberFlag("--global-mito-cut [mads]", "cut high mitochondrial shares: learnt, or at these MADs", madsRule),
    numberFlag("--global-counts-cut [mads]", "cut low counts likewise", madsRule),
    new Option("--keep-mito-clusters", "spare clusters whose mitochondrial share stands out"),
    new Option("--counts-cut <tail>", "of each cluster's counts (default: lower)").choices(COUNTS_CUTS),
    new Option("--mito-cut", "cut each cluster's high mitochondrial shares too"),
    numberFlag("--min-mads <x>", "no learnt cut comes nearer to the median (default: 0)", rules.minMads),
    new Option("--no-remove-doublets", "leave out DoubletFinder"),
  ],
  "Analysis:": [
    new Option("--sctransform", "normalise by SCTransform, and not by logs"),
    new Option("--no-sctransform", "with --adaptive: end with logs"),
    numberFlag("--sctransform-version <n>", "1 or 2 (default: 2)", rules.sctransformVersion),
    new Option("--cell-cycle <what>", "score it, or also regress out both scores or their difference").choices(
      CELL_CYCLE_CHOICES,
    ),
    textFlag("--genes <file>", "after normalising, keep only these ids or symbols, one a line"),
    numberFlag(
      "--variable-genes <n>",
      "genes that enter the PCA (default: 2000, or 3000 with --sctransform)",
      rules.variableGenes,
    ),
    textFlag("--pca-genes <file>", "these genes enter the PCA instead"),
    listFlag("--regress-out <names>", "cell columns or genes whose effect is removed, such as nCounts,percentMito"),
    numberFlag("--components <n>", `principal components to compute (default: ${DEFAULT_PCS})`, rules.components),
    numberFlag("--dims <n>", `components in which to seek neighbours (default: ${DEFAULT_DIMS})`, rules.dims),
    new Option("--jack-straw", "use as many components as JackStraw finds significant"),
    numberFlag("--neighbors <n>", "neighbours of a cell, counting itself", rules.neighbors),
    new Option("--algorithm <name>", "for clustering (default: louvain)").choices(["louvain", "leiden"]),
    unset(
      numberFlag(
        "--resolution <x>",
        "higher values give more clusters; auto chooses by CDI (default: 0.5)",
        rules.resolution,
      ),
    ),
    new Option("--criterion <name>", "for auto: bic finds main types, aic subtypes (default: bic)").choices([
      "bic",
      "aic",
    ]),
    resolutionsFlag("--other-resolutions <list>", "more clusterings, as the columns cluster_0.2 and so on"),
    numberFlag(
      "--starts <n>",
      "random starts of the clustering (default: 10 up to 20,000 cells, then 1)",
      rules.starts,
    ),
    new Option("--tsne", "make a t-SNE as well as the UMAP"),
    new Option("--no-tsne", "with --adaptive: make none"),
    numberFlag("--seed <n>", "the same seed gives the same results on any machine", rules.seed),
  ],
  "Integration:": [
    new Option("--integrate", "analyse all inputs together, and remove batch effects with Harmony"),
    listFlag("--batch <columns>", "cell columns that name the batches (default: sample, which names the input)"),
  ],
});

const wholeRunGroups = () => ({
  "Quality control, in this order:": [
    textFlag("--sample <column>", "the captures, for doublets and adaptive filters (default: sample, if there is one)"),
    new Option("--no-sample", "take all cells as one capture"),
  ],
  "Visium HD, where --min-genes defaults to 1.25 × the bin size and --max-mito to 50, and other large or spatial data:":
    [
      numberFlag(
        "--sketch <n>",
        "cluster so many cells a sample, and project the rest (default: 50000 for Visium HD)",
        integer({ min: 1 }),
      ),
      new Option("--no-sketch", "cluster every bin"),
      new Option("--sketch-method <name>", "leverage favours rare types (default: leverage)").choices([
        "leverage",
        "uniform",
      ]),
      numberFlag(
        "--domains [n]",
        "find spatial domains by BANKSY, or so many (default: on for Visium HD)",
        integer({ min: 1, max: 500 }),
      ),
      new Option("--no-domains", "find none"),
      numberFlag(
        "--domain-resolution <x>",
        `higher values give more domains (default: ${DOMAIN_DEFAULTS.resolution})`,
        rules.domainResolution,
      ),
      numberFlag(
        "--lambda <x>",
        `the neighbourhood's weight (default: ${DOMAIN_DEFAULTS.lambda} for Visium HD)`,
        rules.lambda,
      ),
      numberFlag("--k-geom <n>", "the size of the neighbourhood (default: 24 for Visium HD)", rules.kGeom),
    ],
  "Markers:": [
    new Option("--test <name>", "for the markers (default: wilcoxon)").choices(["wilcoxon", "mast"]),
    listFlag("--covariates <columns>", "what MAST allows for (default: nGenes,nCounts,percentMito)"),
    textFlag("--sets <gmt-or-name>", `write enrichment.csv for a GMT file, or ${SET_NAMES.join(", ")}`),
  ],
  "Cell types:": markerListFlags(),
});

function addGroups(command: Command, groups: Record<string, Option[]>): Command {
  for (const [heading, options] of Object.entries(groups)) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  return command;
}

/** Those that lead to clusters. */
export const addAnalysisFlags = (command: Command) => addGroups(command, analysisGroups());

/** Also those whose names other commands use in their own way. */
export const addWholeRunFlags = (command: Command) => addGroups(addAnalysisFlags(command), wholeRunGroups());
