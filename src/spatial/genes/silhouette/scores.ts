// The scores of genes and of random sets: nearly all of the work, and so the part that goes to a back end.
import { range } from "../../../data/arrays.ts";
import { Control } from "../../../data/control.ts";
import type { Matrix } from "../../../data/matrix.ts";
import { compute } from "../../../engine/compute.ts";
import { forEachGeneBlock } from "../../../engine/gene-blocks.ts";
import { sortScratchBytes } from "../../../engine/numerics/sort.ts";
import { rangeOf } from "../../../engine/numerics/steps.ts";
import { stream } from "../../../engine/random.ts";
import type { Scope } from "../../../engine/scope.ts";
import { defineTask, type MethodSettings, settleTasks } from "../../../parallel/methods.ts";
import { throwIfFailed, valuesOf } from "../../../parallel/outcomes.ts";
import { registeredBackend } from "../../../parallel/registry.ts";

/** Each task ranks all distances again, so there are few. */
export const TASKS = 10;

export interface Study {
  positions: Float64Array;
  /** Each spot's sample. */
  samples: Int32Array;
  widths: readonly number[];
  nCutoffs: number;
  /** Whether the score is the silhouette, or the mean similarity. */
  silhouette: boolean;
  /** The sizes that need a null, ascending. */
  nullSizes: Int32Array;
  seed: number;
}

/** Some of the genes, and some of the permutations. */
interface Share {
  matrix: Matrix;
  /** Genes × cut-offs: the number of high spots, or 0 for no test. */
  sizes: Int32Array;
  first: number;
  nPermutations: number;
}

export interface Scores {
  /** Widths × genes × cut-offs. */
  genes: Float32Array;
  /** Widths × null sizes × permutations. */
  nulls: Float32Array;
}

export const sortScratch = (scope: Scope, length: number) => ({
  order: scope.perThread(Int32Array, length),
  scratch: scope.perThread(Uint8Array, sortScratchBytes(length)),
});

async function scoreShare(scope: Scope, share: Share, study: Study): Promise<Scores> {
  const { control } = scope;
  const { matrix, first, nPermutations } = share;
  const { widths, nCutoffs, silhouette, nullSizes } = study;
  const nSpots = study.samples.length;
  const stride = 4 * Math.ceil(nSpots / 4);
  const ranks = scope.reserve(Uint16Array, nSpots * nSpots);
  const weights = { similarity: scope.reserve(Float32Array, nSpots * stride), totals: scope.f32(nSpots), stride };
  const sorting = sortScratch(scope, nSpots);
  await control.part(0, 0.05, () =>
    scope.parallel("rankByDistance", rangeOf(nSpots, 20 * nSpots), {
      ...sorting,
      positions: scope.put(study.positions),
      dims: study.positions.length / nSpots,
      samples: scope.put(study.samples),
      nSpots,
      distances: scope.perThread(Float64Array, nSpots),
      ranks,
    }),
  );

  const set = {
    ...weights,
    silhouette,
    memory: scope.perThread(Uint8Array, scope.call("growingSetBytes", { stride })),
  };
  const [perWidth, nullsPerWidth] = [share.sizes.length, nullSizes.length * nPermutations];
  const [genes, nulls] = [scope.f32(widths.length * perWidth), scope.f32(widths.length * nullsPerWidth)];
  genes.view().fill(Number.NaN);
  const observed = { ...set, ...sorting, sizes: scope.put(share.sizes), nCutoffs };
  const random = { ...set, first, nPermutations, nSpots, sizes: scope.put(nullSizes), nSizes: nullSizes.length };
  const pairs = (nullSizes.at(-1) ?? 0) ** 2 + nSpots;
  const genesDone = matrix.nGenes / (matrix.nGenes + 3 * nPermutations);

  async function scoreWidth(decay: number, width: number): Promise<void> {
    await control.part(0, 0, () =>
      scope.parallel("rankSimilarity", { count: nSpots, chunkSize: 32 }, { ...weights, ranks, nSpots, decay }),
    );
    if (matrix.nGenes > 0) {
      const args = { ...observed, scores: genes.slice(width * perWidth) };
      const genesPerCall = Math.min(256, rangeOf(matrix.nGenes, pairs / 32).chunkSize);
      await control.part(0, genesDone, () => forEachGeneBlock(scope, matrix, "scoreHighSets", args, { genesPerCall }));
    }
    // Every width sees the same permutations, as it sees the same gene.
    const args = { ...random, stream: stream(study.seed, "silhouette"), scores: nulls.slice(width * nullsPerWidth) };
    await control.part(genesDone, 1, () => scope.parallel("scoreRandomSets", rangeOf(nPermutations, pairs), args));
  }
  await control.part(0.05, 1, () => control.each(widths, scoreWidth));
  return { genes: scope.take(genes), nulls: scope.take(nulls) };
}

const task = /* @__PURE__ */ defineTask<Share, Scores, Study>("silhouetteRank/1", (share, context) => {
  const onProgress = ({ fraction }: { fraction: number }) => context.progress(fraction);
  const control = new Control("silhouetteRank", { ...context.control, onProgress });
  return compute(control, (scope) => scoreShare(scope, share, context.shared));
});

/** Joins matrices that have the same rows. */
function sideBySide(parts: Float32Array[], rows: number): Float32Array {
  const joined = new Float32Array(parts.reduce((length, part) => length + part.length, 0));
  for (let row = 0, at = 0; row < rows; row++) {
    for (const part of parts) {
      const columns = part.length / rows;
      joined.set(part.subarray(row * columns, (row + 1) * columns), at);
      at += columns;
    }
  }
  return joined;
}

/** Scores here, or in tasks where there is a back end or a checkpoint. The bits are the same. */
export async function scoreAll(
  matrix: Matrix,
  sizes: Int32Array,
  permutations: number,
  settings: MethodSettings<Study>,
): Promise<Scores> {
  const { control, shared: study, backend, checkpoint, timeout } = settings;
  if (!(backend ?? registeredBackend() ?? checkpoint ?? timeout))
    return compute(control, (scope) =>
      scoreShare(scope, { matrix, sizes, first: 0, nPermutations: permutations }, study),
    );

  const shares = Array.from({ length: TASKS }, (_, index): Share => {
    const stretch = (count: number) => [index, index + 1].map((end) => Math.floor((end * count) / TASKS));
    const [[from, to], [first, end]] = [stretch(matrix.nGenes), stretch(permutations)];
    const own = sizes.slice(from * study.nCutoffs, to * study.nCutoffs);
    return { matrix: matrix.selectGenes(range(from, to)), sizes: own, first, nPermutations: end - first };
  });
  const results = await settleTasks(task, shares, settings);
  throwIfFailed(control.step, { results });
  const join = (part: keyof Scores, rows: number) =>
    sideBySide(
      valuesOf(results).map((scores) => scores[part]),
      rows,
    );
  return {
    genes: join("genes", study.widths.length),
    nulls: join("nulls", study.widths.length * study.nullSizes.length),
  };
}
