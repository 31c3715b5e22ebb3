// The options of `demultiplex`, and the presets that fill them in.
import type { ControlOptions } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import {
  checkOptions,
  either,
  flag,
  instanceOf,
  integer,
  listOf,
  number,
  oneOf,
  optional,
  Rule,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { CALLERS, type HashingMethod, type HashingMethodOptions, METHODS } from "./methods.ts";
import { type MultipletRateOptions, multipletRules } from "./multiplet-rate.ts";
import { type TagOptions, tagRules } from "./tags.ts";

export interface DemultiplexOptions extends TagOptions, MultipletRateOptions, ControlOptions {
  /** The defaults of `methods`, `majority`, `maxDoubletRate`, `screenTags` and `checkLoneVotes`. Default "robust". */
  preset?: "robust" | "cellhashR";
  /** The callers to run. Default: bff_cluster, gmm_demux and dropletutils, and if robust also multiseq and demuxmix. */
  methods?: readonly HashingMethod[] | "all";
  /** Those of them that vote. Default: all. */
  consensusMethods?: readonly HashingMethod[];
  /** Options by caller: `{ htodemux: { positiveQuantile: 0.99 } }`. */
  methodOptions?: HashingMethodOptions;
  /** A call needs more than this share of the votes cast, or all of them. Default 0.5, or 1 for cellhashR. */
  majority?: number;
  /** A caller that differs from the majority on a larger share of cells does not vote. Default: no limit. */
  maxDisagreement?: number;
  /**
   * A caller with a larger share of doublets does not vote. "auto", cellhashR's default, is 3 × `multipletRate`.
   * "relative", the robust default, also allows 1.5 × the median caller's share, up to 0.5.
   */
  maxDoubletRate?: number | "auto" | "relative";
  /** Neither of those two limits falls below this. Default 0.15. */
  doubletRateFloor?: number;
  /** A caller with a smaller share of singlets does not vote. Default 0.05. */
  minSingletRate?: number;
  /** Keeps tags that mark few cells or none from the callers that they would mislead. Default: if robust. */
  screenTags?: boolean;
  /** A tag that only one of three or more voters calls must also stand out in the cell's counts. Default: if robust. */
  checkLoneVotes?: boolean;
  /** The barcodes to call. A suffix such as "-1" may be on one side only. Default: all. */
  barcodes?: readonly string[];
  /** A cell with fewer counts of all tags together is "Low Counts". Default 5. */
  minCounts?: number;
  /** Fewer cells than this to call are an error. Default 25. */
  minCells?: number;
  /** The same tags' reads, such as CITE-seq-Count's read_count folder. With them each cell gets its saturation. */
  reads?: Dataset;
  /** For the k-means starts of gmm_demux, demuxem and demuxmix. Default 1234. */
  seed?: number;
  /** A prefix for the results' names: "lane1" gives "lane1_consensus". Default: none. */
  key?: string;
}

const share = number({ min: 0, max: 1 });
const methodList = listOf(oneOf(...METHODS));
const someMethods = new Rule<readonly HashingMethod[]>(
  `one or more of ${METHODS.join(", ")}`,
  (value) => methodList.accepts(value) && (value as unknown[]).length > 0,
);
const anObject = new Rule<object>("an object", (value) => typeof value === "object");

export const demultiplexRules = {
  ...tagRules,
  ...multipletRules,
  preset: oneOf("robust", "cellhashR").or("robust"),
  methods: optional(either(someMethods, oneOf("all"))),
  consensusMethods: optional(someMethods),
  methodOptions: anObject.or({}),
  majority: optional(share),
  maxDisagreement: optional(share),
  maxDoubletRate: optional(either(share, oneOf("auto", "relative"))),
  doubletRateFloor: share.or(0.15),
  minSingletRate: share.or(0.05),
  screenTags: optional(flag()),
  checkLoneVotes: optional(flag()),
  barcodes: optional(listOf(text())),
  minCounts: number({ min: 0 }).or(5),
  minCells: integer({ min: 2 }).or(25),
  reads: optional(instanceOf(Dataset)),
  seed: integer().or(1234),
  key: optional(text()),
} satisfies Rules<DemultiplexOptions>;

/** Five callers of five kinds keep a majority when any one or two go wrong. docs/hashing.md gives the reasons. */
const PRESETS = {
  robust: {
    methods: ["bff_cluster", "gmm_demux", "dropletutils", "multiseq", "demuxmix"],
    majority: 0.5,
    maxDoubletRate: "relative",
    isGuarded: true,
  },
  cellhashR: {
    methods: ["bff_cluster", "gmm_demux", "dropletutils"],
    majority: 1,
    maxDoubletRate: "auto",
    isGuarded: false,
  },
} as const;

export const STEP = "demultiplex";

function resolveMethodOptions(given: object, methods: readonly HashingMethod[]) {
  const rules = Object.fromEntries(METHODS.map((method) => [method, anObject.or({})]));
  const byMethod = checkOptions(`${STEP}'s methodOptions`, given, rules);
  const entries = methods.map(
    (method) => [method, checkOptions(method, byMethod[method], CALLERS[method].rules)] as const,
  );
  return Object.fromEntries(entries);
}

export function resolveSettings(options: DemultiplexOptions) {
  const given = resolveOptions(STEP, options, demultiplexRules);
  const preset = PRESETS[given.preset];
  const listed = given.methods ?? [...preset.methods, ...(given.consensusMethods ?? [])];
  const methods = listed === "all" ? METHODS : [...new Set(listed)];
  const methodOptions = resolveMethodOptions(given.methodOptions, methods);
  const stranger = [...(given.consensusMethods ?? []), ...Object.keys(given.methodOptions)].find(
    (method) => !Object.hasOwn(methodOptions, method),
  );
  if (stranger) {
    const message = `${STEP}: ${stranger} is given a vote or options, but only ${describe(methods)} run. Add it to the option methods.`;
    throw new CytosolError("BAD_OPTION", message);
  }
  return {
    ...given,
    methods,
    methodOptions,
    consensusMethods: given.consensusMethods ?? methods,
    majority: given.majority ?? preset.majority,
    maxDoubletRate: given.maxDoubletRate ?? preset.maxDoubletRate,
    screenTags: given.screenTags ?? preset.isGuarded,
    checkLoneVotes: given.checkLoneVotes ?? preset.isGuarded,
  };
}

export type Settings = ReturnType<typeof resolveSettings>;
