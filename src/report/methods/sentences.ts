// A history in words.

import type { Dataset } from "../../data/dataset.ts";
import { formatCount, plural } from "../../data/format.ts";
import type { Step } from "../../data/metadata.ts";
import { nounOf } from "../../data/noun.ts";
import { Key } from "../../data/require.ts";
import { version } from "../../engine/generated/version.ts";
import { RESIDUALS } from "../../preprocess/sctransform/model.ts";
import type { DeconvolutionSummary } from "../../spatial/rctd/deconvolve.ts";
import { criterionOf, filterSteps } from "../filters.ts";
import { formatNumber } from "../page/numbers.ts";
import type { ReportMethods } from "../section.ts";
import { countGroups, inputNoun } from "../subject.ts";
import { describeAdaptiveFilter } from "./adaptive-sentences.ts";
import { CITATIONS, cite } from "./citations.ts";
import { DOMAIN_WRITERS } from "./domain-sentences.ts";
import { describeDoubletFinder, describeFindDoublets } from "./doublet-sentences.ts";
import { GEOMX_WRITERS } from "./geomx-sentences.ts";
import { describeQc } from "./qc-sentences.ts";
import { describeCrop, describeProjection, describeRebin, describeSketch } from "./sketch-sentences.ts";

type Writer = (entry: Step, data: Dataset) => string;

const size = ({ nCells, nGenes }: Step, data: Dataset, noun = nounOf(data)) =>
  `${plural(nCells, noun)} and ${plural(nGenes, "gene")}`;

export function joinWords(items: readonly unknown[]): string {
  return items.length > 1 ? `${items.slice(0, -1).join(", ")} and ${items.at(-1)}` : items.join("");
}

function dimensions({ embedding, dims }: Step["options"]): string {
  if (embedding === Key.harmony) return `the first ${dims} corrected components`;
  return `the first ${dims} ${embedding === Key.pca ? "principal components" : `dimensions of “${embedding}”`}`;
}

function countVariable({ count }: Step["options"], { genes }: Dataset): string {
  const chosen = genes.has("variable") ? genes.numbers("variable").filter(Boolean).length : Infinity;
  return formatCount(Math.min(Number(count), chosen));
}

/** A sentence for each step that a paper would mention. A new method adds its own here. */
const WRITERS: Readonly<Record<string, Writer>> = {
  ...DOMAIN_WRITERS,
  ...GEOMX_WRITERS,
  read: (entry, data) => `The input had ${size(entry, data, inputNoun(data))}.`,
  simulate: (entry, data) => `The data is simulated: ${size(entry, data)} (seed ${entry.options.seed}).`,
  merge: (entry, data) =>
    `The samples ${joinWords([entry.options.samples].flat())} were merged, giving ${size(entry, data)}.`,
  deconvolve: ({ options: { mode, key, seed } }, data) => {
    const summary = data.metadata[String(key)] as DeconvolutionSummary | undefined;
    const fit = summary ? ` to ${plural(summary.types.length, "reference type")}, with σ = ${summary.sigma}` : "";
    return `Each ${nounOf(data)}'s counts were fitted by RCTD ${cite(CITATIONS.rctd)} in ${mode} mode${fit} (seed ${seed}).`;
  },
  rebin: describeRebin,
  crop: describeCrop,
  sketch: describeSketch,
  projectSketch: describeProjection,
  runQc: describeQc,
  adaptiveFilter: describeAdaptiveFilter,
  findDoublets: describeFindDoublets,
  doubletFinder: describeDoubletFinder,
  hashedDrops: (_, data) =>
    `Each ${nounOf(data)}'s hashtags were ranked after subtracting their ambient share, as by DropletUtils' hashedDrops.`,
  normalize: ({ options }, data) =>
    `Counts were scaled to a total of ${formatNumber(Number(options.scaleFactor))} per ${nounOf(data)} and transformed as ln(1 + x).`,
  sctransform({ options }, data) {
    const paper = cite(options.version === 1 ? CITATIONS.sctransform : CITATIONS.sctransform2);
    const lastChoice = data.history.findLast(({ step }) => step === "findVariableGenes" || step === "sctransform");
    if (lastChoice?.step !== "sctransform")
      return `Counts were normalised by SCTransform v${options.version} ${paper}.`;
    const choice = options.reference
      ? "with a reference's model and variable genes"
      : `and the ${countVariable(options, data)} genes of highest residual variance were chosen`;
    return `Counts were normalised by SCTransform v${options.version} ${paper}, ${choice}.`;
  },
  findVariableGenes({ options }, data) {
    const allowed = [options.batch ?? [], options.design ?? []].flat();
    const method =
      options.method === "scran"
        ? `their variance above the mean-variance trend ${cite(CITATIONS.varianceModel)}${allowed.length > 0 ? `, allowing for ${joinWords(allowed)}` : ""}`
        : `variance-stabilising transformation ${cite(CITATIONS.seurat)}`;
    const voting =
      options.method !== "scran" && options.batch
        ? ` within each batch (“${options.batch}”), preferring those that more batches chose`
        : "";
    return `The ${countVariable(options, data)} most variable genes were chosen by ${method}${voting}.`;
  },
  scoreModules: ({ options }) =>
    `Scores for ${joinWords([options.sets].flat())} were computed against control genes of like expression ${cite(CITATIONS.moduleScores)}.`,
  scoreCellCycle({ options }) {
    const [s, g2m] = [options.found].flat();
    return `Cell-cycle phases were assigned from the scores of ${s} S and ${g2m} G2/M genes ${cite(CITATIONS.moduleScores)}.`;
  },
  pca({ options: { genes, regressOut, clip, components, layer, scale } }) {
    const covariates = [regressOut ?? []].flat();
    const isResidual = layer === RESIDUALS;
    const treatment = [
      ...(isResidual
        ? [`taken as Pearson residuals${Number.isFinite(clip) ? ` within ±${formatNumber(Number(clip))}` : ""}`]
        : []),
      ...(covariates.length > 0 ? [`regressed on ${joinWords(covariates)}`] : []),
      isResidual || scale === false ? "centred" : "scaled to unit variance",
      ...(Number.isFinite(clip) && !isResidual ? [`capped at ${clip}`] : []),
    ];
    const subject = genes === undefined ? "The variable genes" : `${formatCount(Number(genes))} chosen genes`;
    return `${subject} were ${joinWords(treatment)}, and ${components} principal components were computed.`;
  },
  jackStraw: ({ options: { tested, significant, maxPval } }) =>
    `JackStraw ${cite(CITATIONS.jackStraw)} found ${significant} of the ${tested} components significant at p < ${maxPval}.`,
  harmony: ({ options }) =>
    `The effects of ${joinWords([options.batch].flat().map((column) => `“${column}”`))} were removed from ${dimensions(options)} with Harmony ${cite(CITATIONS.harmony)}, ` +
    `using ${options.k} soft clusters, θ = ${joinWords([options.theta].flat())}, σ = ${options.sigma} and λ = ${options.lambda} (${plural(Number(options.iterations), "iteration")}, seed ${options.seed}).`,
  tsne: ({ options }) =>
    `A Barnes-Hut t-SNE ${cite(CITATIONS.tsne)} was computed from ${dimensions(options)} (perplexity ${options.perplexity}, ${formatCount(Number(options.iterations))} iterations, seed ${options.seed}).`,
  findNeighbors: ({ options }, data) =>
    `Each ${nounOf(data)}'s ${options.k} nearest neighbours, counting itself, were found ${options.exact ? "exactly" : `approximately (seed ${options.seed})`} ` +
    `by ${options.metric === "euclidean" ? "Euclidean" : options.metric} distance in ${dimensions(options)}, and ${nounOf(data)}s were linked by the Jaccard index ` +
    `of their neighbourhoods ${cite(CITATIONS.jaccard)}, leaving out links below ${formatNumber(Number(options.prune))}.`,
  findClusters({ options: { key, algorithm, k, resolution, starts, seed } }, data) {
    const named = key === Key.cluster ? "" : ` (“${key}”)`;
    const found = data.cells.has(String(key))
      ? plural(data.cells.factor(String(key)).levels.length, "cluster")
      : "clusters";
    const method =
      algorithm === "leiden"
        ? `Leiden algorithm ${cite(CITATIONS.leiden)}`
        : `Louvain algorithm ${cite(CITATIONS.louvain)}`;
    const sought = k === undefined ? "" : `, the result of a search for ${plural(Number(k), "cluster")}`;
    return `The ${method} at resolution ${resolution}${sought}, with ${plural(Number(starts), "random start")} (seed ${seed}), gave ${found}${named}.`;
  },
  umap({ options }) {
    const source = options.graph
      ? options.graph === Key.knn
        ? "the same neighbours"
        : `the graph “${options.graph}”`
      : `${options.k} neighbours by ${options.metric} distance in ${dimensions(options)}`;
    return `A UMAP ${cite(CITATIONS.umap)} was computed from ${source} (minimum distance ${options.minDist}, ${options.epochs} epochs, seed ${options.seed}).`;
  },
};

/** Steps that only measure, add a table, sum up others, or are told as filters. */
const UNTOLD = [
  "qcMetrics",
  "joinCells",
  "joinGenes",
  "joinPositions",
  "demultiplex",
  "analyze",
  "filterCells",
  "filterGenes",
  "selectCells",
  "selectGenes",
];

/** Steps whose own sentence says where the groups come from. */
const GROUPING = ["findClusters", "bayesSpace", "banksy"];

function filterSentence(run: Step[], data: Dataset): string {
  const noun = nounOf(data);
  const criteria = run.map(
    (entry) => criterionOf(entry, noun) ?? `a chosen subset of the ${entry.step.endsWith("Genes") ? "gene" : noun}s`,
  );
  return `Filtering kept ${criteria.join(", then ")}, which left ${size(run[run.length - 1], data)}.`;
}

function historySentences(data: Dataset): string[] {
  const { history } = data;
  const filters = new Set(
    filterSteps(data)
      .map(({ entry }) => entry)
      .filter(({ step }) => UNTOLD.includes(step)),
  );
  const isReplaced = ({ step, options }: Step, at: number) =>
    history.some((later, place) => place > at && later.step === step && later.options.key === options.key);
  const told = history.filter(
    (entry, at) => filters.has(entry) || !(UNTOLD.includes(entry.step) || isReplaced(entry, at)),
  );
  const sentences: string[] = [];
  let run: Step[] = [];
  for (const [at, entry] of told.entries()) {
    if (!filters.has(entry)) {
      sentences.push(
        Object.hasOwn(WRITERS, entry.step) ? WRITERS[entry.step](entry, data) : `The step ${entry.step} was run.`,
      );
    } else if (run.push(entry) && !filters.has(told[at + 1])) {
      sentences.push(filterSentence(run, data));
      run = [];
    }
  }
  return sentences;
}

/** Of a step that was run again, only the last run is told. */
export function describeHistory(data: Dataset, groupBy: string | undefined): ReportMethods {
  const recorded = data.metadata[Key.version];
  const isOurs = data.history.some(
    ({ step, options }) => (GROUPING.includes(step) && options.key === groupBy) || step === "analyzeGeoMx",
  );
  const methods = [
    recorded === version && `The data was analysed with cytosol ${version}.`,
    recorded !== version &&
      `This report was made with cytosol ${version}${typeof recorded === "string" ? `, from an analysis by version ${recorded}` : ""}.`,
    ...historySentences(data),
    groupBy !== undefined &&
      !isOurs &&
      `The ${plural(countGroups(data, groupBy), "group")} are those of the column “${groupBy}”.`,
  ]
    .filter(Boolean)
    .join(" ");
  return { methods, citations: Object.values(CITATIONS).filter((citation) => methods.includes(cite(citation))) };
}
