import type { ControlOptions } from "../data/control.ts";
import { integer, number, oneOf, optional, type Resolved, Rule, type Rules, text } from "../data/options.ts";

/** In the order of `ScoreType` in assembly/enrichment/score.ts. */
export const SCORE_TYPES = ["std", "pos", "neg"] as const;

/** How genes are ranked and sets are scored. */
export interface ScoreOptions {
  /**
   * "signedLogP" is -ln p with the sign of the fold change, and the default where the table has both. Otherwise a
   * column of numbers. "logFC" and "statistic" also find other tools' names for them, and "auc" is centred on 0.5.
   */
  rankBy?: string;
  /** The column of groups, each of which has its own ranking. Default: "group", "cluster" or the like, if there is one. */
  groupBy?: string;
  /** Tied genes go in a fixed "shuffled" order that follows from their names (the default), or in that of the "input". */
  ties?: "shuffled" | "input";
  /** A gene's weight is |score| to this power, fgsea's gseaParam. With 0 only the order counts. Default 1. */
  exponent?: number;
  /** "std" (the default) looks at both ends of the ranking, "pos" only at the top, and "neg" only at the bottom. */
  scoreType?: (typeof SCORE_TYPES)[number];
}

export interface GseaOptions extends ScoreOptions, ControlOptions {
  /** "multilevel" (the default) can estimate any p-value. "simple" stops at about 1 / permutations. */
  method?: "multilevel" | "simple";
  /** Random sets of each size. Default: 1,000 for "multilevel", and 10,000 for "simple". */
  permutations?: number;
  /** Sets with fewer genes in the ranking get no row. 15 is usual. Default 1. */
  minSize?: number;
  /** Nor do those with more. 500 is usual. Default: all genes but one. */
  maxSize?: number;
  /** The least p-value that "multilevel" estimates; smaller ones are reported as this. 0 for no limit. Default 1e-50. */
  eps?: number;
  /** Random sets on each level, an odd number. Four times as many halve the error. Default 101. */
  sampleSize?: number;
  /** Default 0. */
  seed?: number;
}

export const scoreRules = {
  rankBy: optional(text()),
  groupBy: optional(text()),
  ties: oneOf("shuffled", "input").or("shuffled"),
  exponent: number({ min: 0 }).or(1),
  scoreType: oneOf(...SCORE_TYPES).or("std"),
} satisfies Rules<ScoreOptions>;

const samples = integer({ min: 3, max: 10_001 });

export const gseaRules = {
  ...scoreRules,
  method: oneOf("multilevel", "simple").or("multilevel"),
  permutations: optional(integer({ min: 10, max: 100_000_000 })),
  minSize: integer({ min: 1 }).or(1),
  maxSize: optional(integer({ min: 1 })),
  eps: number({ min: 0, max: 1 }).or(1e-50),
  sampleSize: new Rule<number>(
    "an odd number from 3 to 10,001",
    (value) => samples.accepts(value) && (value as number) % 2 === 1,
  ).or(101),
  seed: integer().or(0),
} satisfies Rules<GseaOptions>;

export type ScoreSettings = Resolved<typeof scoreRules>;
export type GseaSettings = Resolved<typeof gseaRules>;

export const permutationsOf = ({ method, permutations }: Pick<GseaOptions, "method" | "permutations">) =>
  permutations ?? (method === "simple" ? 10_000 : 1000);
