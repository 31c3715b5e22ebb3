import { CytosolError } from "../../data/errors.ts";
import { flag, integer, number, oneOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { type CaptureOptions, captureRules } from "./captures.ts";
import { MAX_POOL_GENES } from "./pool.ts";

export const SCORES = ["classifier", "weighted", "ratio", "hybrid"] as const;
export const CLUSTERINGS = ["none", "louvain", "kmeans", "overcluster"] as const;
export const GRAPH_TYPES = ["snn", "knn"] as const;

export interface FindDoubletsOptions extends CaptureOptions {
  /** Default "classifier": boosted trees, as in today's scDblFinder. The others are the scores of its version 1.2. */
  score?: (typeof SCORES)[number];
  /** A column of clusters. Artificial doublets are then made between them. */
  groupBy?: string;
  /** How to find clusters without `groupBy`. Default: "none" (random pairs) for the classifier, else "louvain". */
  clustering?: (typeof CLUSTERINGS)[number];
  /** The graph that is clustered: shared neighbours weighted by rank (the default), or plain nearest neighbours. */
  graphType?: (typeof GRAPH_TYPES)[number];
  /** The rate for each 1,000 cells in a sample. Default 0.008, or 0.01 for 1.2's scores. Use 0.004 for 10x's HT and GEM-X chips. */
  ratePer1000?: number;
  /** How far the true rate may be from the expected one; 1 ignores it. Default 0.3 × rate + 0.025, or 0.015 for 1.2's scores. */
  rateSd?: number;
  /** The classifier's weight of a lost singlet against a missed doublet. Default 0.5. */
  stringency?: number;
  /** How many of the best-expressed genes to use. Default 1,352, or 1,000 of each cluster for 1.2's scores. */
  topGenes?: number;
  /** Principal components. Default 20. */
  dims?: number;
  /** Neighbours. Default: the root of half the cells and at least 25, or 20 for 1.2's scores. */
  k?: number;
  /** For each sample. Default: 0.8 a cell and at least 1,500, or for 1.2's scores one a cell and at least 5 × clusters². */
  artificialDoublets?: number;
  /** How often the classifier is trained. Default 3. */
  iterations?: number;
  /** Of its trees. Default 4. */
  depth?: number;
  /** Keeps every feature of every real cell and artificial doublet, as `metadata.doublet.table`. Default false. */
  fullTable?: boolean;
}

export const doubletRules = {
  ...captureRules,
  score: oneOf(...SCORES).or("classifier"),
  groupBy: optional(text()),
  clustering: optional(oneOf(...CLUSTERINGS)),
  graphType: oneOf(...GRAPH_TYPES).or("snn"),
  ratePer1000: optional(number({ min: 0, max: 1 })),
  rateSd: optional(number({ above: 0, max: 1 })),
  stringency: number({ above: 0, max: 1 }).or(0.5),
  topGenes: optional(integer({ min: 2, max: MAX_POOL_GENES })),
  dims: integer({ min: 1, max: 200 }).or(20),
  k: optional(integer({ min: 2, max: 1000 })),
  artificialDoublets: optional(integer({ min: 20, max: 1_000_000 })),
  iterations: integer({ min: 1, max: 100 }).or(3),
  depth: integer({ min: 1, max: 10 }).or(4),
  fullTable: flag().or(false),
} satisfies Rules<FindDoubletsOptions>;

export type Settings = ReturnType<typeof resolveDoubletSettings>;

export function resolveDoubletSettings(options: FindDoubletsOptions) {
  const given = resolveOptions("findDoublets", options, doubletRules);
  const isClassifier = given.score === "classifier";
  if (given.groupBy !== undefined && given.clustering !== undefined) {
    throw new CytosolError(
      "BAD_OPTION",
      "findDoublets takes either given clusters or a clustering that finds them. Leave one out.",
    );
  }
  return {
    ...given,
    clustering: given.clustering ?? (isClassifier || given.groupBy !== undefined ? "none" : "louvain"),
    ratePer1000: given.ratePer1000 ?? (isClassifier ? 0.008 : 0.01),
    topGenes: given.topGenes ?? (isClassifier ? 1352 : 1000),
  };
}
