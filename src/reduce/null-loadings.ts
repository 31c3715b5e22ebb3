// JackStraw's replicates. assembly/embed/jackstraw.ts explains how they share their work, and names Z and P.
import { CytosolError } from "../data/errors.ts";
import type { Stream } from "../engine/arguments.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { block, type Dense, dense } from "../engine/numerics/dense.ts";
import { addProduct } from "../engine/numerics/product.ts";
import { aside, inSteps, rangeOf } from "../engine/numerics/steps.ts";
import { stream } from "../engine/random.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import { buildGram } from "./gram.ts";
import { projectOnto } from "./project.ts";
import { foldRows } from "./residual-scaling.ts";
import type { ScaledMatrix } from "./scaling.ts";

const STEPS_BETWEEN_CHECKS = 16;
/** Replicates that run side by side, and the most values that their P or their bases may hold. */
const MAX_SIDE_BY_SIDE = 50;
const MAX_VALUES = 2 ** 26;
/** Columns of P in one pass over the cells: more would push its sums out of the cache. */
const COLUMNS_PER_PASS = 160;

/** Z'Z in full. */
async function denseGram(scope: Scope, scaled: ScaledMatrix): Promise<Dense<Float32Array>> {
  const { matrix, scaling, cross, zeros, nTerms } = scaled;
  const [nGenes, size] = [scaled.means.length, matrix.nGenes];
  const gram = scope.reserve(Float32Array, nGenes * nGenes);
  await scope.temporary(async () => {
    const upper = await buildGram(scope, scaled);
    const out = scope.reserve(Float64Array, size * size);
    await aside(scope, () =>
      scope.parallel("unpackGram", rangeOf(size, 4 * size * nTerms), { scaling, upper, cross, size, out }),
    );
    const rows = await foldRows(scope, dense(out, size, size), zeros);
    const [genes, nodes] = [block(rows, [0, nGenes], [0, nGenes]), block(rows, [0, nGenes], [nGenes, size])];
    if (zeros) await aside(scope, () => addProduct(scope, genes, [nodes, zeros]));
    for (let row = 0; row < nGenes; row++)
      gram.view().set(out.view().subarray(row * size, row * size + nGenes), row * nGenes);
  });
  return dense(gram, nGenes, nGenes);
}

/** The scaled values of some genes as cells × genes, each gene permuted by the stream of item `first` + its place. */
export async function permutedGenes(
  scope: Scope,
  scaled: ScaledMatrix,
  picks: Int32Array,
  draws: { stream: Stream; first: number },
): Promise<Span<Float32Array>> {
  const [{ nCells }, nGenes, width] = [scaled.matrix, scaled.means.length, picks.length];
  const columns = scope.reserve(Float32Array, nCells * width);
  await scope.temporary(async () => {
    const directions = scope.f64(width * nGenes);
    for (const [column, gene] of picks.entries()) directions.view()[column * nGenes + gene] = 1;
    await projectOnto(scope, scaled, directions, columns);
    const args = { ...draws, nCells, width, columns, scratch: scope.perThread(Float32Array, nCells) };
    await aside(scope, () => scope.parallel("permuteColumns", { count: width, chunkSize: 16 }, args));
  });
  return columns;
}

/** Z'P (genes × columns), and each column's products with those of its own replicate. */
async function crossProducts(scope: Scope, scaled: ScaledMatrix, columns: Span<Float32Array>, size: number) {
  const { matrix, scaling, nTerms, zeros } = scaled;
  const width = columns.length / matrix.nCells;
  const [sums, termSums, own] = [matrix.nGenes, nTerms, size].map((rows) => scope.f64(rows * width));
  const summed = { sums: scope.summed(sums), termSums: scope.summed(termSums), own: scope.summed(own) };
  const row = scope.perThread(Float64Array, width);
  await forEachCellBlock(scope, matrix, "crossWithColumns", { scaling, columns, width, size, row, ...summed });
  await aside(scope, () =>
    scope.parallel("centerCross", rangeOf(matrix.nGenes, nTerms * width), { scaling, width, termSums, sums }),
  );
  await foldRows(scope, dense(sums, matrix.nGenes, width), zeros);
  return { sums, own, width };
}

function reserveRuns(scope: Scope, picks: Int32Array, size: number, nGenes: number, maxSteps: number) {
  const count = picks.length / size;
  return {
    ...{ count, size, nGenes, maxSteps },
    picks: scope.put(picks),
    rows: scope.reserve(Float32Array, picks.length * nGenes),
    basis: scope.reserve(Float32Array, count * (maxSteps + 1) * nGenes),
    inputs: scope.f32(count * nGenes),
  };
}

type Runs = ReturnType<typeof reserveRuns>;

async function startRuns(scope: Scope, scaled: ScaledMatrix, runs: Runs, draws: { stream: Stream; first: number }) {
  const { control } = scope;
  const { count, size, nGenes, maxSteps } = runs;
  const perPass = Math.min(COLUMNS_PER_PASS, MAX_VALUES / scaled.matrix.nCells) / size;
  await inSteps(scope, count, perPass, (from, to) =>
    scope.temporary(async () => {
      const picks = runs.picks.slice(from * size, to * size);
      const first = draws.first + from * size;
      const columns = await control.part(0, 0.5, () =>
        permutedGenes(scope, scaled, scope.take(picks), { ...draws, first }),
      );
      scope.call("startReplicates", {
        ...(await control.part(0.5, 1, () => crossProducts(scope, scaled, columns, size))),
        ...{ from: 0, to: to - from, stream: stream(0, "jackStraw start"), nGenes, size, maxSteps, picks },
        rows: runs.rows.slice(from * size * nGenes),
        basis: runs.basis.slice(from * (maxSteps + 1) * nGenes),
        inputs: runs.inputs.slice(from * nGenes),
      });
    }),
  );
}

async function converge(scope: Scope, gram: Dense<Float32Array>, runs: Runs, dims: number): Promise<Float64Array> {
  const { count, size, nGenes, maxSteps } = runs;
  const state = {
    ...runs,
    products: scope.f32(count * nGenes),
    bands: scope.f64(2 * count * maxSteps),
    done: scope.i32(count),
  };
  const harvest = {
    dims,
    scratch: scope.perThread(Float64Array, (size + 3) * maxSteps),
    out: scope.f64(count * size * dims),
  };
  const each = { count, chunkSize: 1 };
  for (let steps = 1; steps <= maxSteps; steps++) {
    await aside(scope, async () => {
      state.products.view().fill(0);
      await addProduct(scope, dense(state.products, count, nGenes), [dense(runs.inputs, count, nGenes), gram]);
      await scope.parallel("advanceReplicates", each, { ...state, step: steps - 1 });
      if (steps === maxSteps || (steps >= 2 * dims && steps % STEPS_BETWEEN_CHECKS === 0))
        await scope.parallel("harvestReplicates", each, { ...state, ...harvest, steps });
    });
    if (state.done.view().every(Boolean)) return scope.take(harvest.out);
    scope.control.progress(steps / (steps + 2 * dims + 20));
  }
  throw new CytosolError(
    "BAD_DATA",
    `jackStraw: ${dims} components did not converge in ${maxSteps} steps. Lower dims.`,
  );
}

/**
 * The |loadings| of the permuted genes on the first `dims` components of each replicate, as picks × dims. Each
 * replicate permutes the next `size` of `picks`.
 */
export async function nullLoadings(
  scope: Scope,
  scaled: ScaledMatrix,
  picks: Int32Array,
  { size, dims, stream }: { size: number; dims: number; stream: Stream },
): Promise<Float64Array> {
  const { control } = scope;
  const nGenes = scaled.means.length;
  const maxSteps = Math.min(nGenes, 300 + 10 * dims);
  const gram = await control.part(0, 0.1, () => denseGram(scope, scaled));
  const loadings = new Float64Array(picks.length * dims);
  const sideBySide = Math.min(MAX_SIDE_BY_SIDE, MAX_VALUES / ((maxSteps + size) * nGenes));
  await control.part(0.1, 1, () =>
    inSteps(scope, picks.length / size, sideBySide, (from, to) =>
      scope.temporary(async () => {
        const runs = reserveRuns(scope, picks.slice(from * size, to * size), size, nGenes, maxSteps);
        await control.part(0, 0.3, () => startRuns(scope, scaled, runs, { stream, first: from * size }));
        loadings.set(await control.part(0.3, 1, () => converge(scope, gram, runs, dims)), from * size * dims);
      }),
    ),
  );
  return loadings;
}
