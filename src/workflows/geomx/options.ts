import type { Control, ControlOptions } from "../../data/control.ts";
import { flag, integer, number, oneOf, optional, type Resolved, type Rules, text } from "../../data/options.ts";
import { CORRECTIONS, type Correction } from "../../geomx/confounding.ts";
import { columnsRule } from "../../geomx/labels.ts";
import {
  type NormalizeRegionsOptions,
  normalizeRegionsRules,
  type RegionNormalization,
} from "../../geomx/normalize.ts";
import { type RegionQcOptions, regionQcRules } from "../../geomx/qc.ts";
import { tuneCorrectionRules } from "../../geomx/tune.ts";
import { type Contrasts, contrastsRule } from "../../markers/linear/contrasts.ts";

export interface AnalyzeGeoMxOptions
  extends ControlOptions,
    Pick<RegionQcOptions, "lowCount" | "lowShare">,
    Pick<NormalizeRegionsOptions, "lengthColumn"> {
  /** The column that names the slides. */
  batch: string;
  /** The columns to keep and to compare. Each combination of their values is a group, such as "DKD_glomerulus". */
  biology: string | readonly string[];
  /** Differences between groups to test, such as "DKD_glomerulus - normal_glomerulus". A level of one column stands for the mean of its groups. */
  contrasts?: Contrasts;
  /** Regions with fewer counts are removed. Default 0, which removes only empty ones; 50,000 is usual for the whole transcriptome. */
  minCounts?: number;
  /** Whether genes pass QC by `filterByExpression`'s rule over the groups. Default false. */
  qcByGroup?: boolean;
  /** For the layer "normalized", and for the test's library sizes. Default "TMM". */
  normalization?: RegionNormalization;
  /** What the controls and the correction start from: "logCpm" (default), as in standR's guide, or "normalized". */
  layer?: "logCpm" | "normalized";
  /** How the batch effect is removed. Default "RUV4". */
  correction?: Correction | "none";
  /** The number of unwanted factors. Default: what `tuneCorrection` suggests. */
  k?: number;
  /** The largest k to try. Default: as in `tuneCorrection`. */
  maxK?: number;
  /** Negative control genes to choose. Default 500, or half of the genes if that is fewer. */
  controlGenes?: number;
  /** For k-means and the UMAP. Default: theirs. */
  seed?: number;
}

export const geoMxRules = {
  batch: text(),
  biology: columnsRule(),
  contrasts: optional(contrastsRule()),
  minCounts: number({ min: 0 }).or(0),
  lowCount: regionQcRules.lowCount,
  lowShare: regionQcRules.lowShare,
  qcByGroup: flag().or(false),
  normalization: normalizeRegionsRules.method,
  lengthColumn: normalizeRegionsRules.lengthColumn,
  layer: oneOf("logCpm", "normalized").or("logCpm"),
  correction: oneOf(...CORRECTIONS, "none").or("RUV4"),
  k: optional(integer({ min: 1 })),
  maxK: tuneCorrectionRules.maxK,
  controlGenes: optional(integer({ min: 1 })),
  seed: optional(integer()),
} satisfies Rules<AnalyzeGeoMxOptions>;

export type Settings = Resolved<typeof geoMxRules> & { control: Control };
