// The options and rows of `findMarkers`.
import type { ControlOptions } from "../data/control.ts";
import type { Level } from "../data/factor.ts";
import {
  either,
  flag,
  instanceOf,
  integer,
  listOf,
  number,
  oneOf,
  optional,
  type Rules,
  text,
} from "../data/options.ts";
import { Key } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { ADJUST_METHODS, type AdjustMethod } from "../engine/numerics/p-adjust.ts";
import { type TaskOptions, taskRules } from "../parallel/methods.ts";
import { FOLD_CHANGES, type FoldChange } from "./effects.ts";
import type { MarkerTest } from "./group-tests.ts";
import { groupList, groupName } from "./groups.ts";
import type { HurdleStatus } from "./mast/hurdle.ts";

interface SharedOptions extends ControlOptions, TaskOptions {
  /** Default "wilcoxon". Only "mast" can adjust for `covariates`. */
  test?: MarkerTest;
  /** Tests only these groups, each against all other cells. Default: every group. */
  each?: readonly Level[];
  /** Makes one comparison, of this group or of these taken together. */
  group?: Level | readonly Level[];
  /** What `group` is compared with. Default: all other cells. */
  versus?: Level | readonly Level[];
  /** Leaves out the cells of all other groups. */
  groups?: readonly Level[];
  /** The formula of `logFC`, which also sets the filters' defaults. Default "seurat4" on logs, else "meanDifference". */
  foldChange?: FoldChange;
  /** False turns off each filter that is not given, so that every gene has a row. Default true. */
  filter?: boolean;
  /** The least percentage of cells, on either side, in which a gene is detected. Default 10; 1 for "seurat5". */
  minPct?: number;
  /** The least difference between the two percentages. Default 0. */
  minDiffPct?: number;
  /** The least size of `logFC`. Default 0.25; 0.1 for "seurat5"; 0 for "meanDifference". */
  minLogFC?: number;
  /** Tests only genes whose `logFC` is at least `minLogFC`, with its sign. Default false. */
  onlyPositive?: boolean;
  /** Keeps rows whose `pval` is at most this. Default 0.01, or 1 with `group`. */
  maxPval?: number;
  /** Tests a random subsample of this many cells on each side. Fold changes and percentages use all. */
  maxCells?: number;
  /** Keys the subsample. Default 0. */
  seed?: number;
  /** How `padj` is made, within a group. It counts all genes of the data, tested or not. Default "bonferroni". */
  adjust?: AdjustMethod;
}

export interface FindMarkersOptions extends SharedOptions {
  /** The column of `cells` that holds the groups. Default "cluster". */
  groupBy?: string;
  /** Default "normalized". A layer that is named may hold anything for "wilcoxon". */
  layer?: string;
  /** Tests only these ids or symbols. */
  genes?: readonly string[];
  /** Columns of `cells` to adjust for: numbers, or labels. "factor(lane)" reads numbers as labels. */
  covariates?: readonly string[];
}

export interface FindMarkersMatrixOptions extends SharedOptions {
  /** The genes' names. Default "gene0", "gene1" and so on. */
  geneNames?: readonly string[];
  /** The variables to adjust for, with a row for each cell. */
  covariates?: Table;
}

/** One gene in one comparison. */
export interface MarkerRow {
  /** The symbol, which may repeat. */
  gene: string;
  /** Groups that are taken together are named as in "0+3". */
  group: Level;
  /** The mean in the group. */
  avgExpr: number;
  /** The group's level less the other side's, by the formula `foldChange`. */
  logFC: number;
  /** Mann and Whitney's U, or MAST's likelihood-ratio statistic. */
  statistic: number;
  pval: number;
  padj: number;
  /** The percentage of cells with a value above 0, to one decimal. */
  pctIn: number;
  pctOut: number;
  /** Wilcoxon only. */
  auc?: number;
  /** This and the following are MAST's. The number of parts that could be tested. */
  df?: number;
  /** MAST: the discrete part's share of `statistic`, or NaN if it could not be tested. */
  discreteStatistic?: number;
  /** MAST: the same for the continuous part. */
  continuousStatistic?: number;
  /** MAST: the group's effect on the log odds of detection. */
  discreteEffect?: number;
  /** MAST: its effect on the mean of the detected values. */
  continuousEffect?: number;
  /** MAST: which parts could be tested. */
  status?: HurdleStatus;
  geneId: string;
}

const percentage = optional(number({ min: 0, max: 100 }));
const someGroups = optional(either(groupName(), groupList()));

export const markerRules = {
  ...taskRules,
  test: oneOf("wilcoxon", "mast").or("wilcoxon"),
  each: optional(groupList()),
  group: someGroups,
  versus: someGroups,
  groups: optional(groupList()),
  foldChange: optional(oneOf(...FOLD_CHANGES)),
  filter: flag().or(true),
  minPct: percentage,
  minDiffPct: percentage,
  minLogFC: optional(number({ min: 0 })),
  onlyPositive: flag().or(false),
  maxPval: optional(number({ min: 0, max: 1 })),
  maxCells: optional(integer({ min: 3 })),
  seed: integer().or(0),
  adjust: oneOf(...ADJUST_METHODS).or("bonferroni"),
} satisfies Rules<SharedOptions>;

export const datasetRules = {
  ...markerRules,
  groupBy: text().or(Key.cluster),
  layer: optional(text()),
  genes: optional(listOf(text())),
  covariates: listOf(text()).or([]),
} satisfies Rules<FindMarkersOptions>;

export const matrixRules = {
  ...markerRules,
  geneNames: optional(listOf(text())),
  covariates: optional(instanceOf<Table>(Table)),
} satisfies Rules<FindMarkersMatrixOptions>;
