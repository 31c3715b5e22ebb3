// The eight callers by name, and one run of one.
import { CytosolError } from "../../data/errors.ts";
import type { Scope } from "../../engine/scope.ts";
import type { AmbientOptions } from "./ambient.ts";
import { type Caller, type RnaTotals, type Run, requireTags, type Tag } from "./caller.ts";
import { type BffClusterOptions, bffCluster } from "./callers/bff-cluster.ts";
import { type BffRawOptions, bffRaw } from "./callers/bff-raw.ts";
import { type DemuxemOptions, demuxem } from "./callers/demuxem.ts";
import { type DemuxmixOptions, demuxmix } from "./callers/demuxmix.ts";
import { dropletutils } from "./callers/dropletutils.ts";
import { type GmmDemuxOptions, gmmDemux } from "./callers/gmm-demux.ts";
import { type HtodemuxOptions, htodemux } from "./callers/htodemux.ts";
import { type MultiseqOptions, multiseq } from "./callers/multiseq.ts";
import type { ScreenedTag } from "./screen.ts";

/** Each caller's own options. */
export interface HashingMethodOptions {
  /** CLARA clusters, and a negative binomial on each tag's lowest. */
  htodemux?: HtodemuxOptions;
  /** A cut-off between each tag's modes, placed to give most singlets. */
  multiseq?: MultiseqOptions;
  /** `hashedDrops`. */
  dropletutils?: AmbientOptions;
  /** Two Gaussians on each tag's log counts. */
  gmm_demux?: GmmDemuxOptions;
  /** Each cell as a mixture of tags and background. */
  demuxem?: DemuxemOptions;
  /** Two negative binomials for each tag. */
  demuxmix?: DemuxmixOptions;
  /** The valley of each tag's density. */
  bff_raw?: BffRawOptions;
  /** Each cell's two highest tags, after bimodal quantile normalisation. */
  bff_cluster?: BffClusterOptions;
}

/** A caller's name. */
export type HashingMethod = keyof HashingMethodOptions;

export const CALLERS: Readonly<Record<HashingMethod, Caller>> = {
  htodemux,
  multiseq,
  dropletutils,
  gmm_demux: gmmDemux,
  demuxem,
  demuxmix,
  bff_raw: bffRaw,
  bff_cluster: bffCluster,
};

export const METHODS = Object.keys(CALLERS) as HashingMethod[];

export interface CallerResult {
  method: HashingMethod;
  /** Absent if the caller failed, and then `failure` says why. */
  calls?: Int32Array;
  failure?: string;
  fitted: { quantity: string; value: number; tag: Tag | undefined }[];
  skipped: { tag: Tag; reason: string }[];
}

/** Data that a caller cannot work with ends that caller alone. */
export async function runCaller(
  scope: Scope,
  method: HashingMethod,
  options: Record<string, unknown>,
  { tags, ...shared }: { tags: readonly ScreenedTag[]; rna: RnaTotals | undefined; seed: number },
): Promise<CallerResult> {
  const caller = CALLERS[method];
  const result: CallerResult = { method, fitted: [], skipped: [] };
  const run: Run = {
    ...shared,
    scope,
    record: (quantity, value, tag) => result.fitted.push({ quantity, value, tag }),
    skip: (tag, reason) => result.skipped.push({ tag, reason }),
  };
  const usable = tags.filter(({ status }) => status === "ok" || (status === "rare" && !caller.needsModes));
  try {
    requireTags(usable, 1);
    return { ...result, calls: await scope.temporary(() => caller.call(run, usable, options)) };
  } catch (error) {
    if (error instanceof CytosolError && error.code === "BAD_DATA") return { ...result, failure: error.message };
    throw error;
  }
}
