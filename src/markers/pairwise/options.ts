import type { ControlOptions } from "../../data/control.ts";
import type { Level } from "../../data/factor.ts";
import { flag, number, oneOf, optional, type Resolved, type Rules } from "../../data/options.ts";
import { groupList } from "../groups.ts";

/** In the order of `Direction` in assembly/markers/pairwise.ts. */
export const DIRECTIONS = ["any", "up", "down"] as const;

export interface PairwiseTestOptions extends ControlOptions {
  /** Compares only these groups, leaving out all other cells. */
  groups?: readonly Level[];
  /** "t" (the default) is Welch's test of means. "wilcoxon" asks how well the groups' cells are separated. */
  test?: "t" | "wilcoxon";
  /** "up" tests whether the group lies above the other, "down" whether below. Default "any": two-sided. */
  direction?: (typeof DIRECTIONS)[number];
  /** From how many other groups a marker must differ: "any" (the default), "some" (see `minProp`) or "all". */
  combine?: "any" | "some" | "all";
  /** The share of other groups that "some" asks for; default 0.5. Under "any" it changes only `top`; default 0. */
  minProp?: number;
  /** Tests whether the difference is beyond this, in the layer's units. Default 0. */
  lfc?: number;
  /** For t tests: effects are Cohen's d, and not differences of means. Default false. */
  standardize?: boolean;
  /**
   * The columns for each other group: "effects" (the default) adds `effect.GROUP`, and "tests" also `logP.GROUP`.
   * They grow with the square of the number of groups, which "none" spares.
   */
  pairs?: "none" | "effects" | "tests";
}

export const testRules = {
  groups: optional(groupList()),
  test: oneOf("t", "wilcoxon").or("t"),
  direction: oneOf(...DIRECTIONS).or("any"),
  combine: oneOf("any", "some", "all").or("any"),
  minProp: optional(number({ min: 0, max: 1 })),
  lfc: number({ min: 0 }).or(0),
  standardize: flag().or(false),
  pairs: oneOf("none", "effects", "tests").or("effects"),
} satisfies Rules<PairwiseTestOptions>;

export type TestSettings = Resolved<typeof testRules>;
