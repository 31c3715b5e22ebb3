// A = L L', in blocks, so that nearly all the work is matrix products. The entries of a row must be adjacent.
import type { Scope } from "../scope.ts";
import { block, type Dense, dense, transposed } from "./dense.ts";
import { addProduct } from "./product.ts";
import { aside, inSteps, rangeOf } from "./steps.ts";

const BLOCK = 128;

/** Solves for the entries `from` to `to` of each row of `vectors` with that diagonal block of L, or of L'. */
function solveDiagonal(scope: Scope, lower: Dense, vectors: Dense, [from, to]: [number, number], backward: boolean) {
  return scope.parallel("solveLowerEach", rangeOf(vectors.rows, (to - from) ** 2), {
    lower: block(lower, [from, to], [from, to]).values,
    size: to - from,
    step: lower.rowStep,
    transposed: backward,
    vectors: block(vectors, [0, vectors.rows], [from, to]).values,
    vectorStep: vectors.rowStep,
  });
}

/** Takes what the entries solved so far contribute off the entries `from` to `to` of each row of `vectors`. */
function eliminate(scope: Scope, lower: Dense, vectors: Dense, [from, to]: [number, number], backward: boolean) {
  const all: [number, number] = [0, vectors.rows];
  const solved: [number, number] = backward ? [to, lower.rows] : [0, from];
  const weights = block(backward ? lower : transposed(lower), solved, [from, to]);
  return addProduct(scope, block(vectors, all, [from, to]), [block(vectors, all, solved), weights], -1);
}

/**
 * The lower triangle of A becomes L, and the upper one zero. If A is not positive definite, `failedAt` is the first
 * row that shows it, and A is left undefined.
 */
export async function cholesky(scope: Scope, a: Dense): Promise<{ failedAt: number | undefined }> {
  const { rows: size, rowStep: step } = a;
  let failedAt: number | undefined;
  await inSteps(scope, size, BLOCK, async (from, to) => {
    await eliminate(scope, a, block(a, [from, size], [0, size]), [from, to], false);
    const row = scope.call("cholesky", { a: block(a, [from, to], [from, to]).values, size: to - from, step });
    if (row >= 0) failedAt = from + row;
    else await solveDiagonal(scope, a, block(a, [to, size], [0, size]), [from, to], false);
    for (let i = from; i < to; i++) a.values.view().fill(0, i * step + i + 1, i * step + size);
    return row >= 0;
  });
  return { failedAt };
}

/** With `triangular`, only the entries of row i from i on are wanted, and those before them start as zeros. */
function substitute(scope: Scope, lower: Dense, vectors: Dense, { backward = false, triangular = false }) {
  const size = lower.rows;
  return inSteps(scope, size, BLOCK, async (first, end) => {
    const entries: [number, number] = backward ? [size - end, size - first] : [first, end];
    const wanted = triangular ? block(vectors, [0, entries[1]], [0, size]) : vectors;
    await eliminate(scope, lower, wanted, entries, backward);
    await aside(scope, () => solveDiagonal(scope, lower, wanted, entries, backward));
  });
}

/** Each row x of `vectors` becomes L⁻¹ x. */
export function solveLower(scope: Scope, lower: Dense, vectors: Dense): Promise<void> {
  return substitute(scope, lower, vectors, {});
}

async function solveBoth(scope: Scope, lower: Dense, vectors: Dense, triangular: boolean): Promise<void> {
  await scope.control.part(0, 0.5, () => substitute(scope, lower, vectors, { triangular }));
  await scope.control.part(0.5, 1, () => substitute(scope, lower, vectors, { triangular, backward: true }));
}

/** Each row x of `vectors` becomes A⁻¹ x. */
export function choleskySolve(scope: Scope, lower: Dense, vectors: Dense): Promise<void> {
  return solveBoth(scope, lower, vectors, false);
}

/** A⁻¹, exactly symmetric. */
export async function choleskyInverse(scope: Scope, lower: Dense): Promise<Dense> {
  const size = lower.rows;
  const inverse = dense(scope.reserve(Float64Array, size * size), size, size);
  scope.call("setIdentity", { a: inverse.values, size });
  await solveBoth(scope, lower, inverse, true);
  scope.call("mirrorUpper", { a: inverse.values, size });
  return inverse;
}

/** ln det A */
export function choleskyLogDeterminant(scope: Scope, lower: Dense): number {
  return scope.call("choleskyLogDeterminant", { lower: lower.values, size: lower.rows, step: lower.rowStep });
}
