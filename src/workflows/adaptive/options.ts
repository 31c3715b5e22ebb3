import { either, flag, number, oneOf, optional, type Rules } from "../../data/options.ts";

/** The filters of `adaptive`, in their order. */
export interface AdaptiveOptions {
  /** Cuts a sample's high mitochondrial shares: `true` learns where, and a number is MADs above the median. Default false. */
  globalMitoCut?: boolean | number;
  /** Likewise its low counts. Default false. */
  globalCountsCut?: boolean | number;
  /** Spares the clusters whose mean mitochondrial share is an outlier by Grubbs' test. Default false. */
  keepMitoClusters?: boolean;
  /** The tails of each cluster's counts that a learnt cut removes. Default "lower". */
  countsCut?: "lower" | "both" | "none";
  /** Whether each cluster's high mitochondrial shares are cut too. Default false. */
  mitoCut?: boolean;
  /** No learnt cut comes nearer to the median than this many one-sided MADs. Default 0. */
  minMads?: number;
}

export const COUNTS_CUTS = ["lower", "both", "none"] as const;
export const madsRule = number({ above: 0 });

/** Without defaults, so that one that is given without `adaptive` can be refused. */
export const adaptiveRules = {
  globalMitoCut: optional(either(flag(), madsRule)),
  globalCountsCut: optional(either(flag(), madsRule)),
  keepMitoClusters: optional(flag()),
  countsCut: optional(oneOf(...COUNTS_CUTS)),
  mitoCut: optional(flag()),
  minMads: optional(number({ min: 0 })),
} satisfies Rules<AdaptiveOptions>;

/** What `adaptive` puts in the place of the standard defaults. */
export const ADAPTIVE_DEFAULTS = {
  maxMito: 100,
  globalMitoCut: false,
  globalCountsCut: false,
  keepMitoClusters: false,
  countsCut: "lower",
  mitoCut: false,
  minMads: 0,
  removeDoublets: true,
  sctransform: true,
  sctransformVersion: 1,
  cellCycle: "score",
  resolution: 1,
  otherResolutions: [0.5, 1.5],
} as const;
