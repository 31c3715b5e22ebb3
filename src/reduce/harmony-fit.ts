// Harmony's alternation of clustering and correction. The formulas and layouts are in assembly/integrate/.
import { gather, membersOf, range } from "../data/arrays.ts";
import { Embedding } from "../data/embedding.ts";
import { kMeansInScope } from "../engine/numerics/k-means.ts";
import { aside, inSteps, summedAnew } from "../engine/numerics/steps.ts";
import { stream } from "../engine/random.ts";
import type { Scope } from "../engine/scope.ts";
import { putPoints } from "../neighbors/points.ts";
import type { Batches } from "./harmony-batches.ts";

export interface HarmonySettings {
  dims: number;
  k: number;
  sigma: number;
  lambda: number;
  maxIterations: number;
  tolerance: number;
  seed: number;
}

/** The paper updates 5% of the cells at a time, against the clusters' make-up without them. */
const BLOCKS = 20;
const TILE_SIZE = 128;
const TILES_PER_CHUNK = 8;
const MAX_ROUNDS = 20;
const ROUND_TOLERANCE = 1e-3;
/** The first centres come from k-means on at most this many cells for each. */
const CELLS_PER_CENTER = 200;

/** Deals each group's cells out to the blocks at random, and cuts each share into tiles. */
function cutIntoTiles(scope: Scope, { groups }: Batches, nGroups: number, seed: number) {
  const shuffled = scope.briefly(() => {
    const order = scope.reserve(Int32Array, groups.length);
    scope.call("randomPermutation", { stream: stream(seed, "harmony"), out: order, length: groups.length });
    return scope.take(order);
  });
  const order = new Int32Array(groups.length);
  const tiles: { first: number; count: number; group: number; block: number }[] = [];
  let start = 0;
  for (const [group, cells] of membersOf(groups, nGroups, shuffled).entries()) {
    order.set(cells, start);
    for (let share = 0; share < BLOCKS; share++) {
      const [from, to] = [share, share + 1].map((at) => start + Math.floor((at * cells.length) / BLOCKS));
      // Starting each group at another block spreads groups of a few cells over all of them.
      const block = (share + group) % BLOCKS;
      for (let first = from; first < to; first += TILE_SIZE)
        tiles.push({ first, count: Math.min(TILE_SIZE, to - first), group, block });
    }
    start += cells.length;
  }
  const listBy = (part: "group" | "block", count: number) =>
    membersOf(
      Int32Array.from(tiles, (tile) => tile[part]),
      count,
    ).map((chosen) => scope.put(chosen));
  return {
    order,
    nTiles: tiles.length,
    tiles: scope.putAs(
      Int32Array,
      tiles.flatMap(({ first, count, group, block }) => [first, count, group, block]),
    ),
    byBlock: listBy("block", BLOCKS),
    byGroup: listBy("group", nGroups),
  };
}

/** The state of a fit, named as the kernels name it. Cells are in the tiles' order. */
function allocate(scope: Scope, source: Embedding, batches: Batches, settings: HarmonySettings) {
  const { dims, k } = settings;
  const { nColumns, nMain } = batches;
  const [nGroups, nLevels] = [batches.groupLevels.length / nColumns, batches.levelShares.length];
  const layout = cutIntoTiles(scope, batches, nGroups, settings.seed);
  const [original, directions, corrected] = [0, 1, 2].map(() => scope.reserve(Float32Array, source.length * dims));
  const [from, to] = [source.values, original.view()];
  layout.order.forEach((cell, at) => {
    for (let dim = 0; dim < dims; dim++) to[at * dims + dim] = from[cell * source.dims + dim];
  });
  return {
    ...settings,
    ...layout,
    ...{ nColumns, nMain, nGroups, nLevels, original, directions, corrected },
    groupLevels: scope.putAs(Int32Array, batches.groupLevels),
    levelShares: scope.putAs(Float64Array, batches.levelShares),
    levelThetas: scope.putAs(Float64Array, batches.levelThetas),
    levelWork: scope.f64(nLevels),
    overlaps: scope.f64(nLevels),
    centers: scope.f32(k * dims),
    centerSums: scope.f64(k * dims),
    penalties: scope.f32(BLOCKS * nGroups * k),
    tileSizes: scope.f32(layout.nTiles * k),
    groupSizes: scope.f64(nGroups * k),
    scratch: scope.perThread(Uint8Array, scope.call("harmonyScratchBytes", { k, dims, tileSize: TILE_SIZE })),
  };
}
type Fit = ReturnType<typeof allocate>;

async function chooseCenters(scope: Scope, { order, directions, centerSums, dims, k, seed }: Fit): Promise<void> {
  const count = Math.min(order.length, CELLS_PER_CENTER * k);
  const picks = range(0, count).map((at) => Math.floor((at * order.length) / count));
  const sample = new Embedding(gather(directions.view(), picks, dims), dims);
  const { centers } = await scope.temporary(() =>
    kMeansInScope(scope, putPoints(scope, sample, dims), { k, seed, starts: 1, maxIterations: 25 }),
  );
  centerSums.view().set(centers);
}

/** Moves the centres, assigns the cells block by block, and returns the objective. */
function clusterOnce(scope: Scope, fit: Fit, isDiverse: boolean): Promise<number> {
  const { k, nGroups, centers, centerSums } = fit;
  centers.view().set(centerSums.view());
  centerSums.view().fill(0);
  scope.call("toDirections", { ...fit, from: 0, to: k, points: centers, directions: centers });
  return scope.temporary(async () => {
    const objective = scope.f64(1);
    for (const [block, chosen] of fit.byBlock.entries()) {
      const count = chosen.length;
      scope.call("countHarmonyTiles", { ...fit, chosen, count, sign: -1 });
      if (isDiverse) scope.call("penalizeCrowding", { ...fit, out: fit.penalties.slice(block * nGroups * k) });
      const sums = { centerSums: scope.summed(centerSums), objective: scope.summed(objective) };
      await scope.parallel("assignHarmonyTiles", { count, chunkSize: TILES_PER_CHUNK }, { ...fit, ...sums, chosen });
      scope.call("countHarmonyTiles", { ...fit, chosen, count, sign: 1 });
    }
    return objective.view()[0] + fit.sigma * scope.call("penalizeCrowding", { ...fit, out: scope.f32(nGroups * k) });
  });
}

/** The objective can pass through 0, so its change is measured against at least σ for each cell. */
function hasSettled({ sigma, order }: Fit, before: number, after: number, tolerance: number): boolean {
  return Math.abs(before - after) < tolerance * Math.max(Math.abs(after), sigma * order.length);
}

async function cluster(scope: Scope, fit: Fit): Promise<number> {
  scope.call("measureOverlaps", fit);
  let objective = Infinity;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const before = objective;
    objective = await aside(scope, () => clusterOnce(scope, fit, true));
    if (hasSettled(fit, before, objective, ROUND_TOLERANCE)) break;
  }
  return objective;
}

function correct(scope: Scope, fit: Fit): Promise<void> {
  const { k, dims, nGroups } = fit;
  return scope.temporary(async () => {
    const [groupSums, shifts] = [scope.f64(nGroups * k * dims), scope.f32(nGroups * k * dims)];
    const chunkSize = 4 * TILES_PER_CHUNK;
    for (const [group, chosen] of fit.byGroup.entries()) {
      const sums = scope.summed(groupSums.slice(group * k * dims, (group + 1) * k * dims));
      await scope.parallel("sumHarmonyTiles", { count: chosen.length, chunkSize }, { ...fit, chosen, sums });
    }
    const ridges = scope.f64(k * fit.nLevels);
    scope.call("chooseRidges", { ...fit, ridges });
    const work = scope.perThread(Float64Array, scope.call("ridgeWorkLength", fit));
    await scope.parallel("fitBatchEffects", { count: k, chunkSize: 1 }, { ...fit, groupSums, ridges, work, shifts });
    const centerSums = summedAnew(scope, fit.centerSums);
    await scope.parallel("correctHarmonyTiles", { count: fit.nTiles, chunkSize }, { ...fit, shifts, centerSums });
  });
}

/** The corrected coordinates, and the objective before each correction. */
export async function fitHarmony(scope: Scope, source: Embedding, batches: Batches, settings: HarmonySettings) {
  const { control } = scope;
  const { dims, maxIterations, tolerance } = settings;
  const fit = allocate(scope, source, batches, settings);
  const cells = { count: source.length, chunkSize: 16_384 };
  await aside(scope, () => scope.parallel("toDirections", cells, { ...fit, points: fit.original }));
  await control.part(0, 0.1, () => chooseCenters(scope, fit));
  await aside(scope, () => clusterOnce(scope, fit, false));

  const objectives: number[] = [];
  await control.part(0.1, 1, () =>
    inSteps(scope, maxIterations, 1, async () => {
      const before = objectives.at(-1) ?? Infinity;
      const after = await control.part(0, 0.6, () => cluster(scope, fit));
      objectives.push(after);
      await aside(scope, () => correct(scope, fit));
      return hasSettled(fit, before, after, tolerance);
    }),
  );

  const places = new Int32Array(source.length);
  for (let at = 0; at < places.length; at++) places[fit.order[at]] = at;
  return { values: gather(fit.corrected.view(), places, dims), objectives };
}
