import { formatCount, plural } from "../../data/format.ts";
import type { Step } from "../../data/metadata.ts";
import { formatNumber } from "../page/numbers.ts";
import { CITATIONS, cite } from "./citations.ts";

export const NORMALIZATION_NAMES: Record<string, string> = {
  TMM: "TMM",
  CPM: "counts per million",
  RPKM: "RPKM",
  TPM: "TPM",
  upperQuartile: "the upper quartile",
  sizeFactors: "size factors",
};

export const CORRECTION_NAMES: Record<string, string> = {
  RUV4: "standR's RUV4",
  publishedRUV4: "RUV-4",
  RUVg: "RUVg",
  limma: "limma's method",
};

const quoted = (names: unknown) =>
  [names]
    .flat()
    .map((name) => `“${name}”`)
    .join(", ");

function describeCorrection({ options: { method, k, batch, covariates, design, layer } }: Step): string {
  const kept = design === undefined || method === "RUVg" ? "" : `, keeping the design ${quoted(design)}`;
  const source = `from the layer “${layer}”`;
  if (method === "limma")
    return `The effects of ${quoted([batch ?? [], covariates ?? []].flat())} were removed ${source} by limma's method ${cite(CITATIONS.limma)}${kept}.`;
  const how = {
    RUV4: `standR's variant of RUV-4 ${cite(CITATIONS.ruv4)}, whose factors are orthogonal to the design`,
    publishedRUV4: `RUV-4 ${cite(CITATIONS.ruv4)}`,
    RUVg: `RUVg ${cite(CITATIONS.ruvG)}`,
  }[String(method)];
  return `Unwanted variation (k = ${k}) was removed ${source} by ${how}${kept}.`;
}

function describeWorkflow({ options: { biology, batch, correction, contrasts } }: Step): string {
  const groups = `The groups were the combinations of ${quoted(biology)}.`;
  if (!contrasts) return groups;
  const unwanted =
    { none: "", limma: ` and an effect for each “${batch}”` }[String(correction)] ?? " and the unwanted factors";
  return (
    `${groups} The raw counts were tested by limma-voom ${cite(CITATIONS.voom)} with moderated t, on a mean for each group${unwanted}, ` +
    `with regions as replicates. P-values of ${quoted(contrasts)} were adjusted over the genes ${cite(CITATIONS.fdr)}.`
  );
}

export const GEOMX_WRITERS: Record<string, (entry: Step) => string> = {
  readGeoMx: ({ nCells, nGenes, options: { negativeProbes } }) =>
    `The GeoMx counts of ${plural(nCells, "region")} and ${plural(nGenes, "gene")}${negativeProbes ? ", without the negative probes," : ""} were treated as in standR ${cite(CITATIONS.standR)}.`,
  regionQc({ options: { removed, design, threshold, lowShare } }) {
    const rule =
      design === undefined
        ? `at most ${formatNumber(Number(threshold))} log2 CPM in ${formatNumber(100 * Number(lowShare))}% of the regions or more`
        : "too few counts by edgeR's rule for the design";
    return `Gene QC removed ${plural(Number(removed), "gene")} with ${rule}.`;
  },
  normalizeRegions: ({ options: { method, key } }) =>
    `Counts were normalised by ${NORMALIZATION_NAMES[String(method)]}${method === "TMM" ? ` ${cite(CITATIONS.tmm)}` : ""} into the layer “${key}”.`,
  findControlGenes: ({ options: { count, batch } }) =>
    `The ${plural(Number(count), "gene")} that varied least${batch ? ` within each “${batch}”` : ""} served as negative controls.`,
  removeBatchEffects: describeCorrection,
  reduceRegions: ({ options: { method, topGenes, layer } }) =>
    method === "mds"
      ? `MDS of “${layer}” used the ${formatCount(Number(topGenes))} largest fold changes between each pair of regions.`
      : `PCA of “${layer}” used its ${formatCount(Number(topGenes))} most variable genes, centred.`,
  analyzeGeoMx: describeWorkflow,
};
