import type { ControlOptions } from "../../data/control.ts";
import {
  flag,
  integer,
  limit,
  number,
  oneOf,
  optional,
  type Resolved,
  Rule,
  type Rules,
  text,
} from "../../data/options.ts";
import { type TaskOptions, taskRules } from "../../parallel/methods.ts";
import { type CellTypeProfiles, profilesRule } from "./reference.ts";

export const MODES = ["doublet", "full", "multi"] as const;
export const DECONVOLUTION_KEY = "rctd";

export interface DeconvolveOptions extends ControlOptions, TaskOptions {
  /** From `cellTypeProfiles`. */
  reference: CellTypeProfiles;
  /**
   * "doublet" (default) names one or two types a spot, and suits Visium HD, Slide-seq and segmented cells. "multi" names
   * up to `maxTypes`, for Visium. "full" only gives every type a weight, as the others also do.
   */
  mode?: (typeof MODES)[number];
  /** Default "counts". */
  layer?: string;
  /** A column with each spot's total count, for data that has only some of its genes. Default: the sums. */
  totals?: string;
  /** Spots with a lower total are not fitted. Default 100. */
  minCounts?: number;
  /** Nor are those with a higher one. Default 20,000,000. */
  maxCounts?: number;
  /** Nor those with fewer counts of the platform genes. Default 10. */
  minMarkerCounts?: number;
  /** A gene is fitted if it has more than this share of some type's counts. Default 0.0002. */
  minExpression?: number;
  /** That share must also be above the other types' mean by this much, in natural logs. Default 0.75. */
  minLogFC?: number;
  /** `minExpression` for the genes that estimate the platform's effect. Default 0.000125. */
  platformMinExpression?: number;
  /** `minLogFC` for those genes. Default 0.5. */
  platformMinLogFC?: number;
  /** The spread of the rates' noise, in natural logs. Default: chosen from the data. */
  sigma?: number;
  /** How many spots choose sigma. Default 1,000. */
  sigmaSpots?: number;
  /** They have a total above this. Default 300. */
  sigmaMinCounts?: number;
  /** A gene's count in a spot is capped at this. Default 1,000. */
  countCap?: number;
  /** A choice of types is in doubt if another scores within this much of it. Default 5. */
  confidenceThreshold?: number;
  /** One more type must lower the score by this much. Default 20. */
  doubletThreshold?: number;
  /** For multi mode. Default 4. */
  maxTypes?: number;
  /** For doublet mode: the class of each of some types. Doubt between types of one class does not reject a spot. */
  classes?: Readonly<Record<string, string>>;
  /** Sums over every gene at every step, also for spots with few counts. Several times slower there. Default false. */
  exact?: boolean;
  /** Draws the spots that choose sigma. Default 0. */
  seed?: number;
  /** What the results' names start with. Default "rctd". */
  key?: string;
}

const isClassRecord = (value: unknown) =>
  typeof value === "object" &&
  !(Symbol.iterator in (value as object)) &&
  Object.values(value as object).every((name) => typeof name === "string");

export const deconvolveRules = {
  ...taskRules,
  reference: profilesRule(),
  mode: oneOf(...MODES).or("doublet"),
  layer: text().or("counts"),
  totals: optional(text()),
  minCounts: number({ above: 0 }).or(100),
  maxCounts: limit({ above: 0 }).or(20_000_000),
  minMarkerCounts: number({ above: 0 }).or(10),
  minExpression: number({ min: 0 }).or(0.0002),
  minLogFC: number({ min: 0 }).or(0.75),
  platformMinExpression: number({ min: 0 }).or(0.000125),
  platformMinLogFC: number({ min: 0 }).or(0.5),
  sigma: optional(number({ min: 0.1, max: 2 })),
  sigmaSpots: integer({ min: 1 }).or(1000),
  sigmaMinCounts: number({ min: 0 }).or(300),
  countCap: integer({ min: 1, max: 1500 }).or(1000),
  confidenceThreshold: number({ above: 0 }).or(5),
  doubletThreshold: number({ above: 0 }).or(20),
  maxTypes: integer({ min: 1, max: 32 }).or(4),
  classes: optional(
    new Rule<Record<string, string>>('an object such as { CA1: "neuron", CA3: "neuron" }', isClassRecord),
  ),
  exact: flag().or(false),
  seed: integer().or(0),
  key: text().or(DECONVOLUTION_KEY),
} satisfies Rules<DeconvolveOptions>;

export type Settings = Resolved<typeof deconvolveRules>;
