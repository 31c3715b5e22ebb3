import { numbered } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor } from "../../data/factor.ts";
import { describe, plural } from "../../data/format.ts";
import { integer, number, oneOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireDataset } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import { stream } from "../../engine/random.ts";
import { type SpatialGraphOptions, spatialGraph, spatialGraphRules } from "../graph/spatial-neighbors.ts";
import { placeChains, resolveSchedule } from "./chain.ts";
import { type ModelOptions, modelRules, putModel, resolveModel } from "./model.ts";
import { chooseStart, defaultStarts, START_METHODS } from "./starts.ts";
import { type KeepChainOptions, keepChainRules, recordChain, type StoredChain } from "./stored-chain.ts";
import { type Convergence, type Parameters, summarize, warnIfUnsettled, withPosterior } from "./summary.ts";

export interface ClusteringOptions extends ModelOptions, SpatialGraphOptions {
  /** One precision matrix for all domains ("equal", the default), or one for each. */
  precision?: "equal" | "variable";
  /**
   * "spatial" (the default) is a Gaussian mixture of the spots, each averaged with its neighbours; "mixture" (the
   * original's) and "kmeans" look at each spot alone.
   */
  start?: (typeof START_METHODS)[number];
  /** Each start gets a short chain, and the one that fits best goes on. Default 20, or 4 above 50,000 spots. */
  starts?: number;
  /** The first states, which are left out. Below 1, their share. */
  burnIn?: number;
}

export interface BayesSpaceOptions extends ClusteringOptions, KeepChainOptions, ControlOptions {
  /** The number of domains: the original's q. */
  k?: number;
  /** A column of the cells to start from, in place of `k` and `start`. The domains keep its labels. */
  startFrom?: string;
  /** States, counting the start. Default 50,000, of which 1,000 are burn-in. */
  iterations?: number;
  /** The column of the domains. Default "domain". */
  key?: string;
}

/** In `metadata`, under the key. */
export type BayesSpaceFit = Convergence &
  Parameters & {
    /** The pseudo-log-likelihood that each start reached. */
    starts?: Float64Array;
    /** In an enhancement, the mean share of spots whose subspots moved in a kept sweep. */
    acceptance?: number;
    chain?: StoredChain;
  };

const STEP = "bayesSpace";
export const MOST_DOMAINS = 500;

export const clusteringRules = {
  ...modelRules,
  ...spatialGraphRules,
  precision: oneOf("equal", "variable").or("equal"),
  start: oneOf(...START_METHODS).or("spatial"),
  starts: optional(integer({ min: 1, max: 1000 })),
  burnIn: optional(number({ min: 0 })),
};
export const iterationsRule = integer({ min: 2, max: 1e8 });

const rules = {
  ...clusteringRules,
  ...keepChainRules,
  k: optional(integer({ min: 1, max: MOST_DOMAINS })),
  startFrom: optional(text()),
  iterations: iterationsRule.or(50_000),
  key: text().or(Key.domain),
} satisfies Rules<BayesSpaceOptions>;

/** A column in which every spot has one of at most `MOST_DOMAINS` labels. */
export function requireStart(step: string, data: Dataset, column: string): Factor {
  const labels = data.cells.factor(column).withoutEmptyLevels();
  const missing = labels.codes.filter((code) => code < 0).length;
  if (missing === 0 && labels.levels.length <= MOST_DOMAINS) return labels;
  const problem =
    missing > 0 ? `has no label for ${plural(missing, "spot")}` : `has ${plural(labels.levels.length, "label")}`;
  throw new CytosolError(
    "BAD_DATA",
    `${step} starts from ${describe(column)}, which ${problem}. Give every spot one of at most ${MOST_DOMAINS} domains.`,
  );
}

function countDomains(k: number | undefined, given: Factor | undefined): number {
  const count = given?.levels.length ?? k;
  if (count === undefined)
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP} needs the option k: the number of domains. tuneBayesSpace helps to choose it.`,
    );
  if (k === undefined || k === count) return count;
  throw new CytosolError("BAD_OPTION", `${STEP}: k is ${k}, but startFrom has ${plural(count, "label")}. Leave k out.`);
}

/**
 * Spatial domains by BayesSpace (Zhao et al. 2021). Adds to the cells `domain` and its posterior `domainProbability`,
 * to `cellMatrices` `domainProbabilities`, and to `metadata` a `BayesSpaceFit` named `domain`.
 */
export async function bayesSpace(data: Dataset, options: BayesSpaceOptions): Promise<Dataset> {
  const { control, ...resolved } = resolveOptions(STEP, options ?? {}, rules);
  requireDataset(STEP, data, 2);
  const { points, settings } = resolveModel(STEP, data, resolved);
  const { key, seed, startFrom, starts = defaultStarts(data.nCells) } = settings;
  const given = startFrom === undefined ? undefined : requireStart(STEP, data, startFrom);
  const k = countDomains(settings.k, given);
  const levels = given?.levels ?? numbered("", k);
  const schedule = resolveSchedule(STEP, settings.iterations, settings.burnIn, 1000);
  const variable = settings.precision === "variable";
  const graph = await control.part(0, 0.01, () => spatialGraph(control, data, settings));

  const { start, posterior, fit } = await compute(control, async (scope) => {
    const model = await putModel(scope, points, graph, settings);
    const share = given ? 0.01 : 0.01 + (0.9 * starts) / (starts + schedule.iterations / 1000);
    const { labels: start, pilots } = given
      ? { labels: given.codes, pilots: undefined }
      : await control.part(0.01, share, () => chooseStart(scope, model, { ...settings, k, starts, variable }));
    const {
      chains: [chain],
      run,
    } = placeChains(scope, model, [{ ...schedule, start, domains: k, variable, stream: stream(seed, STEP) }]);
    const record = recordChain(scope, chain, settings);
    await control.part(share, 0.99, () => run(record));
    const { posterior, fit } = await control.part(0.99, 1, () => summarize(scope, chain));
    const stored = record && { chain: record.take(data.cells.strings("barcode"), levels.map(String)) };
    return { start, posterior, fit: { ...fit, ...(pilots?.length && { starts: pilots }), ...stored } };
  });
  warnIfUnsettled(control, fit);
  return withPosterior(control, data, key, levels, posterior)
    .withCellColumns([[`${key}Start`, new Factor(start, levels)]])
    .with({ metadata: { ...data.metadata, [key]: fit } })
    .withStep(STEP, { ...settings, ...schedule, k, starts });
}
