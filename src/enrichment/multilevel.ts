// fgsea's multilevel method: small p-values, by one run of splitting for each size and sign that needs it.
import { largest } from "../data/arrays.ts";
import { stream } from "../engine/random.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import type { GseaSettings } from "./options.ts";
import type { Estimates } from "./permutations.ts";
import type { Scored } from "./scores.ts";

interface Run {
  size: number;
  isUp: boolean;
  /** From the score nearest to 0 on. */
  sets: number[];
  /** The share of random sets whose score has this sign. */
  share: number;
  /** A rough guess, for progress and to start long runs first. */
  cost: number;
}

function planRuns(scores: Float64Array, shares: Float64Array, sizes: Int32Array): Run[] {
  const runs = new Map<number, Run>();
  for (const [set, share] of shares.entries()) {
    if (share === 0) continue;
    const [size, isUp] = [sizes[set], scores[set] > 0];
    const run = runs.get(isUp ? size : -size) ?? { size, isUp, sets: [], share, cost: 0 };
    run.sets.push(set);
    run.cost = Math.max(run.cost, size * size * scores[set] * scores[set]);
    runs.set(isUp ? size : -size, run);
  }
  for (const { sets } of runs.values()) sets.sort((a, b) => Math.abs(scores[a]) - Math.abs(scores[b]));
  return [...runs.values()].sort((a, b) => b.cost - a.cost);
}

/** Replaces the p-values that the permutations leave too uncertain, and their errors. */
export async function refineBySplitting(
  scope: Scope,
  { weights, scores }: Scored,
  setSizes: Int32Array,
  { pval, log2err, sideShares }: Estimates,
  { sampleSize, eps, seed, scoreType }: GseaSettings,
): Promise<void> {
  const waiting = planRuns(scores.view(), sideShares.view(), setSizes);
  if (waiting.length === 0) return;
  const reversed = scope.put(scope.take(weights).reverse());
  const logP = scope.f64(scores.length);
  const totalCost = waiting.reduce((total, { cost }) => total + cost, 0);
  let costDone = 0;

  /** A run is serial, so each thread takes whole runs, in slices between which it can be cancelled. */
  async function work(state: Span<Uint8Array>): Promise<void> {
    for (let run = waiting.shift(); run; run = waiting.shift()) {
      const { size, isUp, sets, share } = run;
      await scope.submit("startSplitting", {
        ...{ state, size, sampleSize, nGenes: weights.length },
        stream: stream(seed, isUp ? "gsea splitting up" : "gsea splitting down"),
        weights: isUp ? weights : reversed,
      });
      const targets = { sets: scope.putAs(Int32Array, sets), nSets: sets.length, twoSided: scoreType === "std" };
      do await scope.pause();
      while (!(await scope.submit("advanceSplitting", { ...targets, state, scores, logP, least: eps * share })));
      costDone += run.cost;
      scope.control.progress(costDone / totalCost);
    }
  }

  const bytes = scope.call("splittingBytes", { size: largest(waiting, ({ size }) => size), sampleSize });
  const states = Array.from({ length: Math.min(scope.threads, waiting.length) }, () =>
    scope.reserve(Uint8Array, bytes),
  );
  // After a failure no worker may be left writing.
  for (const outcome of await Promise.allSettled(states.map(work)))
    if (outcome.status === "rejected") throw outcome.reason;
  scope.call("splittingPValues", { nSets: scores.length, logP, sideShares, sampleSize, eps, pval, log2err });
}
