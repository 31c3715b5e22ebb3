// Puts spots and profiles into the workspace, as assembly/spatial/rctd/solver.ts reads them.
import type { Matrix } from "../../data/matrix.ts";
import { none } from "../../engine/arguments.ts";
import { lendBlocks } from "../../engine/pack.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { Likelihood } from "./likelihood.ts";

/** The counts of the fitted genes, and each spot's total over all genes. */
export interface Spots {
  counts: Matrix;
  totals: Float64Array;
}

export interface Model {
  /** For each type, its corrected share of each fitted gene. */
  profiles: Float64Array[];
  countCap: number;
  exact: boolean;
}

/** The genes in a panel that stands in for all. Lists of under twice as many are summed in full. */
const SHORT_PANEL = 256;
const PROBLEM_BYTES = 64;
/** Genes × types² × spots in one call of a kernel: some tens of milliseconds. */
const WORK_PER_CALL = 4_000_000;
const MAX_SPOTS_PER_CALL = 16;

async function putSpots(scope: Scope, { counts: matrix, totals }: Spots) {
  const starts = new Uint32Array(matrix.nCells + 1);
  const blocks: { genes: Uint16Array | Uint32Array; values: ArrayLike<number> }[] = [];
  let spot = 0;
  let largest = 0;
  await lendBlocks(scope, matrix, { genes: Uint32Array, values: Float32Array }, (block) => {
    const before = starts[spot];
    for (const end of block.offsets.view().subarray(1)) starts[++spot] = before + end;
    const values = scope.take(block.values);
    for (const value of values) if (value > largest) largest = value;
    blocks.push({ genes: scope.take(block.genes), values });
  });
  const genes = scope.reserve(Uint32Array, starts[spot]);
  const counts = scope.reserve(Float32Array, starts[spot]);
  let at = 0;
  for (const block of blocks) {
    genes.view().set(block.genes, at);
    counts.view().set(block.values, at);
    at += block.genes.length;
  }
  return { offsets: scope.put(starts), genes, counts, totals: scope.put(totals), largest };
}

/** See assembly/spatial/rctd/background.ts. */
async function putShortPanels(scope: Scope, model: Model, profiles: Span<Float64Array>) {
  const [nTypes, nGenes, room] = [model.profiles.length, model.profiles[0].length, SHORT_PANEL];
  if (model.exact || nGenes < 2 * room) return { room, lumps: none, lumpSizes: none, sample: none };
  const nPairs = (nTypes * (nTypes + 1)) / 2;
  const [lumps, sizes, sample] = [scope.f64(3 * room * nPairs), scope.i32(nPairs), scope.f64((nTypes + 1) * room)];
  const sum = model.profiles.reduce((total, profile) => profile.reduce((own, value) => own + value, total), 0);
  const grid = scope.perThread(Int32Array, scope.call("rctdLumpGridLength", {}));
  const args = { profiles, nGenes, room, mean: sum / (nGenes * nTypes), grid, lumps, sizes };
  await scope.parallel("rctdLumps", { count: nTypes, chunkSize: 1 }, args);
  scope.call("rctdSampleGenes", { profiles, nGenes, nTypes, room, peaks: scope.f64(nGenes), sample });
  return { room, lumps, lumpSizes: sizes, sample };
}

/** `args` go to the kernels that fit spots, over `range`, once `likelihood` is filled. It reports no progress. */
export function putProblem(scope: Scope, spots: Spots, model: Model) {
  return scope.control.part(0, 0, async () => {
    const [nTypes, nGenes] = [model.profiles.length, spots.counts.nGenes];
    const stride = 8 * Math.ceil(nGenes / 8);
    const profiles = scope.f64((nTypes + 1) * stride);
    for (const [type, profile] of [...model.profiles, new Float64Array(nGenes).fill(1)].entries())
      profiles.view().set(profile, type * stride);
    const { largest, ...rows } = await putSpots(scope, spots);
    const likelihood = new Likelihood(scope, Math.min(Math.ceil(largest), model.countCap));
    const { maxCount, table, intervals } = likelihood;
    const problem = scope.zeros(Uint8Array, PROBLEM_BYTES);
    const parts = { nTypes, nGenes, maxCount, table, intervals, profiles, zeroRows: scope.i32(stride) };
    scope.call("rctdOpenProblem", { problem, ...parts, ...rows, ...(await putShortPanels(scope, model, profiles)) });
    const memory = scope.perThread(Float64Array, scope.call("rctdSolverLength", { nTypes, nGenes }));
    const chunkSize = Math.min(MAX_SPOTS_PER_CALL, Math.ceil(WORK_PER_CALL / (nGenes * nTypes * nTypes)));
    return { likelihood, args: { problem, memory }, range: { count: spots.counts.nCells, chunkSize } };
  });
}
