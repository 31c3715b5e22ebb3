// Chains in the workspace, and running them. Their memory does not grow with the iterations, but for 8 bytes of trace.
import { CytosolError } from "../../data/errors.ts";
import type { Stream } from "../../engine/arguments.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import type { Model } from "./model.ts";

/** These two are repeated in assembly/spatial/bayesspace/. */
const CHAIN_BYTES = 256;
const TILE = 256;
const CHUNK_POINTS = 2048;
/** Multiplications in a call of whole sweeps: some 30 ms. */
const CALL_WORK = 2 ** 28;
/** From here on, sharing one sweep among threads gains more than handing it out costs. */
const SHARED_SWEEP_WORK = 2 ** 21;

export interface Schedule {
  /** States, counting the start. */
  iterations: number;
  /** The first states, which are left out of the result. */
  burnIn: number;
}

export interface ChainPlan extends Schedule {
  start: Int32Array;
  domains: number;
  variable: boolean;
  stream: Stream;
}

/** A `burnIn` below 1 is a share of the iterations. Without one it is `usual`, but at most a fifth of them. */
export function resolveSchedule(step: string, iterations: number, given: number | undefined, usual: number): Schedule {
  const burnIn = Math.floor(
    given === undefined ? Math.min(usual, iterations / 5) : given < 1 ? given * iterations : given,
  );
  if (burnIn < iterations) return { iterations, burnIn };
  throw new CytosolError(
    "BAD_OPTION",
    `${step}: a burnIn of ${burnIn} leaves none of the ${iterations} iterations. Lower it, or raise iterations.`,
  );
}

function placeChain(scope: Scope, model: Model, plan: ChainPlan, state: Span<Uint8Array>, chunkSize: number) {
  const { count, dims, stride } = model;
  const { domains, variable, iterations, burnIn } = plan;
  const matrices = (variable ? domains : 1) * dims * dims;
  const moments = domains * (2 + dims + dims * dims);
  const chunks = Math.ceil(count / chunkSize);
  const chain = {
    ...model,
    ...plan,
    state,
    chunkSize,
    chunks,
    halfway: Math.ceil((burnIn + iterations) / 2),
    labels: scope.put(plan.start),
    votes: scope.i32(count * domains),
    weights: scope.f32(count),
    means: scope.f64(domains * dims),
    precisions: scope.f64(matrices),
    centers: scope.f32(domains * stride),
    roots: scope.f32((variable ? domains : 1) * stride * stride),
    slopes: scope.f32(domains * stride),
    intercepts: scope.f32(domains),
    constants: scope.f64(domains),
    proposals: scope.i32(count),
    gains: scope.f32(count),
    uniforms: scope.f32(count),
    moments: scope.f64(moments),
    chunkMoments: scope.f64(chunks * moments),
    chunkTotals: scope.f64(2 * chunks),
    trace: scope.f64(iterations),
    tallies: scope.i32(2 * count * domains),
    meanSums: scope.f64(domains * dims),
    precisionSums: scope.f64(matrices),
  };
  for (let at = 0; at < matrices; at += dims * dims) chain.precisions.view().set(model.priorPrecision.view(), at);
  scope.call("placeChain", chain);
  return chain;
}

export type Chain = ReturnType<typeof placeChain>;

/** Chains over the same points, which advance together. `together` points in a row are never split between chunks. */
export function placeChains(scope: Scope, model: Model, plans: readonly ChainPlan[], together = 1) {
  const { count, dims, stride } = model;
  const unit = 4 * together;
  const chunkSize = unit * Math.ceil(count / Math.ceil(count / CHUNK_POINTS) / unit);
  const states = scope.zeros(Uint8Array, plans.length * CHAIN_BYTES);
  const chains = plans.map((plan, at) => placeChain(scope, model, plan, states.slice(at * CHAIN_BYTES), chunkSize));
  const domains = Math.max(...plans.map((plan) => plan.domains));
  const forTiles = 48 + (stride + 3) * TILE + (2 * stride + 4) * chunkSize + domains;
  const scratch = scope.perThread(Float32Array, Math.max(forTiles, 4 * dims * (dims + 1)));
  const work = (count * (together > 1 ? 3 : 1) + (domains * dims) / 2) * (dims * dims + 100);

  /** Both ways give the same bits, so the thread count may choose between them. */
  async function advance(sweeps: number): Promise<void> {
    if (chains.length >= scope.threads || work < SHARED_SWEEP_WORK) {
      if (work <= CALL_WORK)
        return scope.parallel("advanceChains", { count: chains.length, chunkSize: 1 }, { states, sweeps, scratch });
    }
    for (let sweep = 0; sweep < sweeps; sweep++) {
      for (const { state, chunks } of chains) {
        scope.call("beginSweep", { state, scratch });
        await scope.parallel("visitChunks", { count: chunks, chunkSize: 1 }, { state, scratch });
        scope.call("endSweep", { state, scratch });
      }
    }
  }

  /** Draws every state. `onState` hears of the start and of every `thin`th state after it. */
  async function run(watch?: { thin: number; onState(state: number): void }): Promise<void> {
    const [{ iterations }] = plans;
    for (let drawn = 0; drawn < iterations; ) {
      const stop = watch ? Math.ceil(drawn / watch.thin) * watch.thin + 1 : iterations;
      const sweeps = Math.min(Math.ceil(CALL_WORK / work), stop - drawn, iterations - drawn);
      await aside(scope, () => advance(sweeps));
      drawn += sweeps;
      if (watch && drawn === stop) watch.onState(drawn - 1);
      scope.control.progress(drawn / iterations);
    }
  }

  return { chains, run };
}
