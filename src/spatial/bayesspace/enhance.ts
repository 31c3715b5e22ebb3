import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import {
  either,
  flag,
  integer,
  number,
  oneOf,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { Key, requireDataset } from "../../data/require.ts";
import { none } from "../../engine/arguments.ts";
import { compute } from "../../engine/compute.ts";
import { aside } from "../../engine/numerics/steps.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";
import { type SiteOptions, siteRules } from "../graph/sites.ts";
import { type Chain, placeChains, resolveSchedule } from "./chain.ts";
import { clusteringRules, iterationsRule, requireStart } from "./cluster.ts";
import { type Model, type ModelOptions, modelRules, putModel, resolveModel } from "./model.ts";
import { type KeepChainOptions, keepChainRules, recordChain } from "./stored-chain.ts";
import { makeSubspots } from "./subspots.ts";
import { summarize, warnIfUnsettled, withPosterior } from "./summary.ts";

export interface EnhanceSpotsOptions
  extends ModelOptions,
    KeepChainOptions,
    Pick<SiteOptions, "sample">,
    ControlOptions {
  /** The column of the spots' domains, and then of the subspots'. Default "domain". */
  key?: string;
  /** On a square array, a spot has this many subspots along each edge. A Visium spot has six. Default 3. */
  perEdge?: number;
  /** States, counting the start. Default 100,000. */
  iterations?: number;
  /** The first states, which are left out. Below 1, their share. Default 10,000, but at most a fifth. */
  burnIn?: number;
  /**
   * The total variance of a subspot's proposed step: the original's is 5. "tuned" (the default) seeks one that 30% of
   * spots accept. "adaptive" learns a covariance for each subspot, which takes dims² numbers for each.
   */
  jitter?: number | "tuned" | "adaptive";
  /** The state at which tuning or adapting stops. Default: the end of the burn-in. */
  adaptBefore?: number;
  /** How tightly subspots are held to their spot, relative to the components' mean variance. Default 0.3. */
  jitterPrior?: number;
  /** Whether a subspot may change its label and its components together, which converges much sooner. Default true. */
  jointMoves?: boolean;
}

const STEP = "enhanceSpots";
const rules = {
  ...modelRules,
  ...keepChainRules,
  sample: siteRules.sample,
  key: text().or(Key.domain),
  perEdge: integer({ min: 2, max: 16 }).or(3),
  iterations: iterationsRule.or(100_000),
  burnIn: clusteringRules.burnIn,
  jitter: either(number({ above: 0 }), oneOf("tuned", "adaptive")).or("tuned"),
  adaptBefore: optional(integer({ min: 0, max: 1e8 })),
  jitterPrior: number({ min: 0 }).or(0.3),
  jointMoves: flag().or(true),
} satisfies Rules<EnhanceSpotsOptions>;

/** Where tuning starts, as a share of the components' mean variance. */
const FIRST_JITTER = 0.02;

/** The model of the subspots, which start as copies of their spot. */
async function splitModel(scope: Scope, spots: Model, subspots: number): Promise<Model> {
  const { count, stride } = spots;
  const points = scope.f32(count * subspots * stride);
  await aside(scope, () =>
    scope.parallel("splitSpots", { count, chunkSize: 2 ** 14 }, { spots: spots.points, stride, subspots, points }),
  );
  return { ...spots, count: count * subspots, points };
}

function placeSubspots(
  scope: Scope,
  chain: Chain,
  spots: Model,
  settings: Pick<Resolved<typeof rules>, "jitter" | "jitterPrior" | "adaptBefore" | "jointMoves">,
) {
  const { count, dims, stride, meanVariance } = chain;
  const { jitter, jitterPrior, adaptBefore = chain.burnIn } = settings;
  const variance = jitter === "adaptive" ? 1 : jitter === "tuned" ? FIRST_JITTER * meanVariance : jitter / dims;
  const out = { acceptance: scope.f64(chain.iterations), pointSums: scope.f64(count * stride) };
  scope.call("placeSubspots", {
    ...out,
    state: chain.state,
    subspots: count / spots.count,
    adaptBefore: typeof jitter === "number" ? 0 : adaptBefore,
    jointMoves: settings.jointMoves,
    jitter: Math.sqrt(variance),
    tether: jitterPrior / (2 * meanVariance),
    spots: spots.points,
    shapes: jitter === "adaptive" ? scope.f32(count * dims * stride) : none,
  });
  return out;
}

/**
 * Splits each spot into subspots, and infers their components and domains by BayesSpace's enhancement. The result is a
 * new Dataset of subspots, spot by spot, without genes: `enhanceFeatures` predicts those.
 */
export async function enhanceSpots(data: Dataset, options: EnhanceSpotsOptions = {}): Promise<Dataset> {
  const { control, ...resolved } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data, 2);
  const { points, settings } = resolveModel(STEP, data, resolved);
  const { key, dims } = settings;
  if (key === Key.domain && !data.cells.has(key))
    throw new CytosolError(
      "MISSING_STEP",
      `${STEP} starts from the spots' domains: call bayesSpace first, or name a column with key.`,
    );
  const { codes, levels } = requireStart(STEP, data, key);
  const schedule = resolveSchedule(STEP, settings.iterations, settings.burnIn, 10_000);
  const subspots = await control.part(0, 0.01, () => makeSubspots(control, data, settings));
  const size = subspots.nCells / data.nCells;
  const start = new Int32Array(subspots.nCells).map((_, point) => codes[Math.floor(point / size)]);

  const { posterior, fit, means } = await compute(control, async (scope) => {
    const spots = await putModel(scope, points, subspots.graphs[Key.spatial], settings);
    const plan = { ...schedule, start, domains: levels.length, variable: false, stream: stream(settings.seed, STEP) };
    const {
      chains: [chain],
      run,
    } = placeChains(scope, await splitModel(scope, spots, size), [plan], size);
    const { acceptance, pointSums } = placeSubspots(scope, chain, spots, settings);
    const record = recordChain(scope, chain, settings, true);
    await control.part(0.01, 0.99, () => run(record));

    const kept = schedule.iterations - schedule.burnIn;
    const out = scope.f64(chain.count * dims);
    const args = { ...chain, values: pointSums, factor: 1 / kept, center: scope.put(chain.center), out };
    await aside(scope, () => scope.parallel("uncenterPoints", { count: chain.count, chunkSize: 2 ** 14 }, args));
    const { posterior, fit } = await control.part(0.99, 1, () => summarize(scope, chain));
    const moves = acceptance.slice(Math.max(1, schedule.burnIn));
    const stored = record && {
      chain: {
        ...record.take(subspots.cells.strings("barcode"), levels.map(String)),
        acceptance: scope.take(acceptance),
      },
    };
    return {
      posterior,
      means: scope.take(out),
      fit: { ...fit, acceptance: scope.call("sum", { x: moves, length: moves.length }) / moves.length, ...stored },
    };
  });
  warnIfUnsettled(control, fit);
  return withPosterior(control, subspots, key, levels, posterior)
    .with({
      embeddings: { [settings.embedding]: new Embedding(means, dims) },
      metadata: { [key]: fit },
      history: data.history,
    })
    .withStep(STEP, { ...settings, ...schedule });
}
