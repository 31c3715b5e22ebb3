import type { ControlOptions } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Level } from "../../data/factor.ts";
import {
  either,
  flag,
  integer,
  limit,
  listOf,
  number,
  oneOf,
  optional,
  Rule,
  type Rules,
  resolveOptions,
} from "../../data/options.ts";
import { emptyDropsRules } from "../../droplets/empty-drops.ts";
import { type QcMetricsOptions, qcMetricsRules } from "../../preprocess/qc-metrics.ts";

export interface QcSubset {
  /** A column of the cells. */
  column: string;
  values: readonly Level[];
  /** Keep the cells that have none of the values. Default false. */
  negate?: boolean;
}

export interface RunQcOptions extends ControlOptions, Pick<QcMetricsOptions, "mito" | "sets"> {
  /** Only the cells with one of these values go on. */
  subset?: QcSubset;
  /** The column of separate libraries, each with its own ambient RNA and MAD limits. Default "sample", if there is one. */
  sample?: string | false;
  /** Whether to drop empty droplets. Default "auto": in each sample that looks like a raw matrix of droplets. */
  emptyDrops?: boolean | "auto";
  /** Barcodes with at most this total are the ambient pool of `emptyDrops`. Default 100. */
  lower?: number;
  /** The false discovery rate of `emptyDrops`. Default 0.01. */
  maxPadj?: number;
  /** Its simulated droplets. Default 10,000. */
  iterations?: number;
  /** Barcodes above this total are always cells. Default: the knee. */
  retain?: number;
  /** Default 0. */
  seed?: number;
  /** As in `qcMetrics`, but true by default. It is reported, and never filtered on. */
  ribo?: QcMetricsOptions["ribo"];
  /** Log counts and log genes may lie this many MADs below the median, and `percentMito` above. Default 3. `Infinity` is off. */
  mads?: number;
  /** The MAD limit of `percentMito` is at least this many points above the median. Default 0. */
  minMitoDiff?: number;
  /** The fixed filter's lowest total count. Each of its thresholds applies only if given. */
  minCounts?: number;
  /** Its highest total count. */
  maxCounts?: number;
  /** Its fewest detected genes. */
  minGenes?: number;
  /** Its most detected genes. */
  maxGenes?: number;
  /** Its highest percentage of mitochondrial counts. */
  maxMito?: number;
  /** Whether a cell that is exactly at a fixed threshold fails it. Default false. */
  failAtLimit?: boolean;
  /** Whether a cell fails the MAD filter by failing "any" (default) of its tests, or only "all". */
  madRule?: "any" | "all";
  /** The same for the fixed filter. Default "any". */
  fixedRule?: "any" | "all";
  /** Which filter drops cells: "mad", "fixed" or "both" (default). Both are always reported. */
  filter?: "mad" | "fixed" | "both";
  /** A gene stays if it is expressed in this many of the kept cells. Default 0. */
  minCells?: number;
  /** It must also be expressed in this share of them. Default 0. */
  minCellShare?: number;
  /** The count from which a gene is expressed in a cell. Default 1. */
  expressedAt?: number;
}

const level = new Rule("a label", (value) => ["string", "number", "boolean"].includes(typeof value));
function isSubset(value: unknown): boolean {
  const { column, values, negate = false, ...others } = value as QcSubset;
  const hasParts = typeof column === "string" && listOf(level).accepts(values) && typeof negate === "boolean";
  return hasParts && Object.keys(others).length === 0;
}

const { sample, lower, maxPadj, iterations, retain, seed } = emptyDropsRules;
export const qcRules = {
  subset: optional(new Rule<QcSubset>("{ column, values, negate }, with an array of values", isSubset)),
  sample,
  emptyDrops: either(flag(), oneOf("auto")).or("auto"),
  lower,
  maxPadj,
  iterations,
  retain,
  seed,
  mito: qcMetricsRules.mito,
  ribo: qcMetricsRules.ribo.or(true),
  sets: qcMetricsRules.sets,
  mads: limit({ min: 0 }).or(3),
  minMitoDiff: number({ min: 0, max: 100 }).or(0),
  minCounts: optional(limit()),
  maxCounts: optional(limit()),
  minGenes: optional(limit()),
  maxGenes: optional(limit()),
  maxMito: optional(limit({ min: 0 })),
  failAtLimit: flag().or(false),
  madRule: oneOf("any", "all").or("any"),
  fixedRule: oneOf("any", "all").or("any"),
  filter: oneOf("mad", "fixed", "both").or("both"),
  minCells: integer({ min: 0 }).or(0),
  minCellShare: number({ min: 0, max: 1 }).or(0),
  expressedAt: number({ min: 0 }).or(1),
} satisfies Rules<RunQcOptions>;

export type QcSettings = ReturnType<typeof resolveQcSettings>;

export function resolveQcSettings(options: RunQcOptions) {
  const settings = resolveOptions("runQc", options, qcRules);
  for (const what of ["Counts", "Genes"] as const) {
    const [least = -Infinity, most = Infinity] = [settings[`min${what}`], settings[`max${what}`]];
    if (least > most)
      throw new CytosolError(
        "BAD_OPTION",
        `The option min${what} (${least}) cannot be above the option max${what} (${most}).`,
      );
  }
  return settings;
}
