// Real cells and artificial doublets side by side in the workspace, laid out as assembly/doublets/pool.ts describes.

import { sumOf } from "../../data/arrays.ts";
import { CytosolError } from "../../data/errors.ts";
import { plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import { stream } from "../../engine/random.ts";
import type { Range, Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import type { Recipe } from "./recipes.ts";

/** Genes are numbered in 16 bits. */
export const MAX_POOL_GENES = 2 ** 16;
const MAX_ENTRIES = 2 ** 29;

export interface Pool {
  nReal: number;
  nMembers: number;
  nGenes: number;
  starts: Span<Int32Array>;
  sizes: Span<Int32Array>;
  genes: Span<Uint16Array>;
  values: Span<Float32Array>;
  /** Each member's total count, and its genes with a count above 2. */
  totals: Span<Float32Array>;
  aboveTwo: Span<Int32Array>;
}

/** All members, for a kernel that makes about `work` multiplications for each entry. */
export function allMembers({ nMembers, values }: Pick<Pool, "nMembers" | "values">, work = 1): Range {
  return rangeOf(nMembers, (work * values.length) / nMembers);
}

/** A doublet gets room for all its parents' genes, and for one entry that is written and then dropped. */
function planStarts(realSizes: Int32Array, recipes: readonly Recipe[], nGenes: number): number[] {
  const starts = [0];
  const add = (room: number) => starts.push(starts[starts.length - 1] + room);
  for (const size of realSizes) add(size);
  for (const { parents } of recipes)
    add(
      1 +
        Math.min(
          nGenes,
          parents.reduce((sum, cell) => sum + realSizes[cell], 0),
        ),
    );
  return starts;
}

function putRecipes(scope: Scope, recipes: readonly Recipe[]) {
  const starts = [0];
  for (const { parents } of recipes) starts.push(starts[starts.length - 1] + parents.length);
  return {
    recipeStarts: scope.putAs(Int32Array, starts),
    parents: scope.putAs(
      Int32Array,
      recipes.flatMap(({ parents }) => parents),
    ),
    weights: scope.putAs(
      Float32Array,
      recipes.flatMap(({ weights }) => weights),
    ),
    finishes: scope.putAs(
      Uint8Array,
      recipes.map(({ finish }) => finish),
    ),
  };
}

export async function buildPool(scope: Scope, counts: Matrix, recipes: readonly Recipe[], seed: number): Promise<Pool> {
  const { nCells: nReal, nGenes } = counts;
  const nMembers = nReal + recipes.length;
  const sizes = scope.i32(nMembers);
  await aside(scope, () => forEachCellBlock(scope, counts, "cellSizes", { sizes }));
  const starts = planStarts(sizes.view().subarray(0, nReal), recipes, nGenes);
  if (starts[nMembers] > MAX_ENTRIES) {
    throw new CytosolError(
      "OUT_OF_MEMORY",
      `${scope.control.step} cannot hold ${plural(recipes.length, "artificial doublet")} over ${plural(nGenes, "gene")}. Use fewer genes or doublets.`,
    );
  }
  const pool = {
    nReal,
    nMembers,
    nGenes,
    sizes,
    starts: scope.putAs(Int32Array, starts),
    genes: scope.reserve(Uint16Array, starts[nMembers]),
    values: scope.reserve(Float32Array, starts[nMembers]),
    totals: scope.f32(nMembers),
    aboveTwo: scope.i32(nMembers),
  };
  await scope.control.part(0, 0.4, () => forEachCellBlock(scope, counts, "fillPool", pool));
  await scope.temporary(() => {
    const mixing = { stream: stream(seed, "doublet counts"), mixture: scope.perThread(Float32Array, nGenes + 3) };
    const args = { ...pool, ...putRecipes(scope, recipes), ...mixing };
    return scope.control.part(0.4, 1, () => scope.parallel("mixDoublets", rangeOf(recipes.length, 8 * nGenes), args));
  });
  await aside(scope, () => scope.parallel("measurePool", allMembers(pool), pool));
  return pool;
}

/** Turns the counts into log2(1 + count / size factor), where the factors are the totals scaled to a mean of 1. */
export function normalizePool(scope: Scope, pool: Pool): Promise<void> {
  const meanTotal = sumOf(pool.totals.view()) / pool.nMembers;
  return aside(scope, () => scope.parallel("normalizePool", allMembers(pool, 4), { ...pool, meanTotal }));
}
