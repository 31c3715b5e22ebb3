// What is kept of a chain: labels with their probabilities, posterior means, and signs of whether it has converged.
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { Factor, type Level } from "../../data/factor.ts";
import { listSome } from "../../data/format.ts";
import type { ShapedArray } from "../../data/metadata.ts";
import { Table } from "../../data/table.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import type { Chain } from "./chain.ts";

export type Convergence = {
  /** The mean and standard deviation of the kept states' pseudo-log-likelihood, the original's plogLik. */
  logLikelihood: number;
  logLikelihoodSd: number;
  /** Gelman and Rubin's ratio for the two halves of those values: near 1 once the chain has stopped drifting. */
  rHat: number;
  /** How many independent values they are worth, by batch means. */
  effectiveSize: number;
  /** The share of spots whose most frequent label is the same in both halves. */
  labelStability: number;
};

export interface Posterior {
  labels: Int32Array;
  /** Spots × domains. */
  probabilities: Float32Array;
  labelStability: number;
}

const MOST_R_HAT = 1.1;
const LEAST_STABILITY = 0.9;

function moments(values: Float64Array): { mean: number; variance: number } {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return {
    mean,
    variance: values.reduce((sum, value) => sum + (value - mean) * (value - mean), 0) / (values.length - 1),
  };
}

/** The moments of each of `count` equal stretches, and the variance of their means. */
function batches(values: Float64Array, count: number) {
  const size = Math.floor(values.length / count);
  const parts = Array.from({ length: count }, (_, at) => moments(values.subarray(at * size, (at + 1) * size)));
  const between = moments(Float64Array.from(parts, ({ mean }) => mean)).variance;
  return { size, between, within: moments(Float64Array.from(parts, ({ variance }) => variance)).mean };
}

export function judgeTrace({ trace, burnIn }: Chain): Omit<Convergence, "labelStability"> {
  const kept = Float64Array.from(trace.view().subarray(Math.max(1, burnIn)));
  const { mean, variance } = moments(kept);
  const halves = batches(kept, 2);
  const short = batches(kept, Math.floor(Math.sqrt(kept.length)));
  return {
    logLikelihood: mean,
    logLikelihoodSd: Math.sqrt(variance),
    rHat: Math.sqrt((halves.size - 1) / halves.size + halves.between / halves.within),
    effectiveSize: Math.min(kept.length, (kept.length * variance) / (short.size * short.between)),
  };
}

export function takePosterior(
  scope: Scope,
  tallied: { tallies: Span<Int32Array>; count: number; domains: number },
  kept: number,
): Promise<Posterior> {
  const { count, domains } = tallied;
  return scope.temporary(async () => {
    const [modes, probabilities, stable] = [scope.i32(count), scope.f32(count * domains), scope.f64(1)];
    const args = { ...tallied, kept, modes, probabilities, stable: scope.summed(stable) };
    await scope.parallel("summarizeTallies", { count, chunkSize: 2 ** 14 }, args);
    return {
      labels: scope.take(modes),
      probabilities: scope.take(probabilities),
      labelStability: stable.view()[0] / count,
    };
  });
}

export type Parameters = {
  /** Posterior means: domains × dims, and a dims × dims matrix for each domain or one for all. */
  means: ShapedArray;
  precisions: ShapedArray;
};

export async function summarize(scope: Scope, chain: Chain) {
  const { iterations, burnIn, dims, domains, center } = chain;
  const posterior = await takePosterior(scope, chain, iterations - burnIn);
  const drawn = iterations - Math.max(1, burnIn);
  const fit: Convergence & Parameters = {
    ...judgeTrace(chain),
    labelStability: posterior.labelStability,
    means: {
      shape: [domains, dims],
      values: scope.take(chain.meanSums).map((sum, at) => sum / drawn + center[at % dims]),
    },
    precisions: {
      shape: [chain.variable ? domains : 1, dims, dims],
      values: scope.take(chain.precisionSums).map((sum) => sum / drawn),
    },
  };
  return { posterior, fit };
}

export function warnIfUnsettled(control: Control, { rHat, labelStability }: Convergence): void {
  if (!(rHat > MOST_R_HAT || labelStability < LEAST_STABILITY)) return;
  control.warn(
    `The chain has not settled: R-hat is ${rHat.toFixed(2)}, and ${Math.round(100 * (1 - labelStability))}% of labels differ between its halves. Raise iterations and burnIn.`,
  );
}

/** Adds the labels, each one's probability, and a table of every domain's. */
export function withPosterior(
  control: Control,
  data: Dataset,
  key: string,
  levels: readonly Level[],
  { labels, probabilities }: Posterior,
): Dataset {
  const domains = new Factor(labels, levels);
  const sizes = domains.sizes();
  const empty = levels.filter((_, domain) => sizes[domain] === 0);
  if (empty.length > 0)
    control.warn(`No spot ended in the domain ${listSome(empty)}. The data may hold fewer domains: try a lower k.`);
  const byDomain = new Embedding(probabilities, levels.length);
  const table = new Table(levels.map((level, domain) => [String(level), byDomain.dimension(domain)] as const));
  const own = Float32Array.from(labels, (label, spot) => probabilities[spot * levels.length + label]);
  return data
    .withCellColumns([
      [key, domains],
      [`${key}Probability`, own],
    ])
    .with({ cellMatrices: { ...data.cellMatrices, [`${key}Probabilities`]: table } });
}
