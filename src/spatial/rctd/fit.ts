// Fits the spots, a few thousand to a task.
import { range } from "../../data/arrays.ts";
import { Control } from "../../data/control.ts";
import { compute } from "../../engine/compute.ts";
import type { Scope } from "../../engine/scope.ts";
import { defineTask, type MethodSettings, settleTasks } from "../../parallel/methods.ts";
import { throwIfFailed, valuesOf } from "../../parallel/outcomes.ts";
import { registeredBackend } from "../../parallel/registry.ts";
import type { Settings } from "./options.ts";
import { type Model, putProblem, type Spots } from "./problem.ts";

export const SPOTS_PER_TASK = 4096;

export interface FitSettings extends Model, Pick<Settings, "mode" | "confidenceThreshold" | "doubletThreshold"> {
  sigma: number;
  /** How many types a spot can be given: none in full mode. */
  places: number;
  /** Each type's class. */
  classes: Int32Array;
}

/** The results for consecutive spots. assembly/spatial/rctd/modes.ts has their layouts. */
export interface Fits {
  weights: Float64Array;
  converged: Uint8Array;
  chosen: Int32Array;
  shares: Float64Array;
  flags: Uint8Array;
  scores: Float64Array;
  singletScores: Float64Array;
  spotClasses: Int32Array;
}

async function fitInScope(scope: Scope, spots: Spots, settings: FitSettings): Promise<Fits> {
  const { mode, places, confidenceThreshold: confidence, doubletThreshold: penalty } = settings;
  const [nSpots, nTypes] = [spots.counts.nCells, settings.profiles.length];
  const { likelihood, args, range: all } = await putProblem(scope, spots, settings);
  await likelihood.fill(settings.sigma);

  const full = { weights: scope.f64(nSpots * nTypes), converged: scope.zeros(Uint8Array, nSpots) };
  const choice = {
    chosen: scope.put(new Int32Array(nSpots * places).fill(-1)),
    shares: scope.f64(nSpots * places),
    flags: scope.zeros(Uint8Array, nSpots * places),
    scores: scope.f64(nSpots),
  };
  const doublets = { singletScores: scope.f64(nSpots), spotClasses: scope.i32(nSpots) };
  const share = mode === "full" ? 1 : 0.5;
  await scope.control.part(0, share, () => scope.parallel("rctdFitAll", all, { ...args, ...full }));

  const common = {
    ...args,
    ...full,
    ...choice,
    confidence,
    penalty,
    lists: scope.perThread(Int32Array, nTypes * nTypes + 2),
  };
  await scope.control.part(share, 1, async () => {
    if (mode === "multi") await scope.parallel("rctdMixtures", all, { ...common, maxTypes: places });
    if (mode !== "doublet") return;
    const own = { classes: scope.put(settings.classes), pairScores: scope.perThread(Float64Array, nTypes * nTypes) };
    await scope.parallel("rctdDoublets", all, { ...common, ...own, ...doublets });
  });
  const results = Object.entries({ ...full, ...choice, ...doublets });
  return Object.fromEntries(results.map(([name, span]) => [name, span.view().slice()])) as unknown as Fits;
}

const task = /* @__PURE__ */ defineTask<Spots, Fits, FitSettings>("deconvolve/1", (spots, { shared, signal }) =>
  compute(new Control("deconvolve", { signal }), (scope) => fitInScope(scope, spots, shared)),
);

/** The fits of each `SPOTS_PER_TASK` spots. */
export async function fitSpots({ counts, totals }: Spots, options: MethodSettings<FitSettings>): Promise<Fits[]> {
  const { control, shared, backend, checkpoint, retries, timeout } = options;
  const end = (part: number) => Math.min(counts.nCells, (part + 1) * SPOTS_PER_TASK);
  const parts = Array.from({ length: Math.ceil(counts.nCells / SPOTS_PER_TASK) }, (_, part) => ({
    counts: counts.selectCells(range(part * SPOTS_PER_TASK, end(part))),
    totals: totals.slice(part * SPOTS_PER_TASK, end(part)),
  }));
  if (!(backend || registeredBackend() || checkpoint || retries || timeout))
    return control.each(parts, (part) => compute(control, (scope) => fitInScope(scope, part, shared)));
  const label = (part: number) => `fitted spots ${part * SPOTS_PER_TASK} to ${end(part) - 1}`;
  const results = await settleTasks(task, parts, { ...options, label });
  throwIfFailed(control.step, { results }, label);
  return valuesOf(results);
}
