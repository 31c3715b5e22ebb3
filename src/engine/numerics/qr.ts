import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";
import { block, copyOf, type Dense, dense, transposed } from "./dense.ts";
import { panelWidth, type Reflections, reflectAll } from "./householder.ts";
import { inSteps, rangeOf } from "./steps.ts";

/** Q R of the columns that were kept. */
export interface Qr extends Reflections {
  readonly columns: number;
  readonly rank: number;
  /** The columns that do not depend on those before them, in order. */
  readonly kept: Span<Int32Array>;
  /** R' in its lower triangle. `choleskyInverse` turns it into (A'A)⁻¹. */
  readonly lower: Dense;
}

/**
 * Factors a copy of A. As in R's lm, a column is left out when those before it explain all but `tolerance` of its
 * length; a negative tolerance keeps every one.
 */
export async function qr(scope: Scope, matrix: Dense, { tolerance = 1e-7 } = {}): Promise<Qr> {
  const { rows, columns } = matrix;
  const byColumns = await copyOf(scope, transposed(matrix));
  const { values: a } = byColumns;
  const [factors, kept] = [scope.f64(columns), scope.i32(columns)];
  const reflections = { reflections: a, factors, length: rows, step: rows };
  let rank = 0;
  await inSteps(scope, columns, panelWidth(rows), async (from, to) => {
    const first = rank;
    rank = scope.call("extendQr", { from, to, rank, a, rows, tolerance, factors, kept });
    await reflectAll(scope, reflections, a.slice(to * rows), { count: columns - to, first, end: rank });
  });
  return { ...reflections, columns, rank, kept: kept.slice(0, rank), lower: block(byColumns, [0, rank], [0, rank]) };
}

/** The first `rank` columns of Q, as rows: an orthonormal basis of A's columns. */
export async function orthonormalBasis(scope: Scope, factored: Qr): Promise<Dense> {
  const { rank, length } = factored;
  const basis = scope.f64(rank * length);
  for (let i = 0; i < rank; i++) basis.view()[i * length + i] = 1;
  await reflectAll(scope, factored, basis, { count: rank, end: rank, backward: true });
  return dense(basis, rank, length);
}

/** Fits each row of `responses`. A column that was left out gets the coefficient NaN. */
export async function leastSquares(
  scope: Scope,
  factored: Qr,
  responses: Dense,
): Promise<{ coefficients: Dense; residualSquares: Span<Float64Array> }> {
  const { reflections: a, length: rows, columns, rank, kept } = factored;
  const count = responses.rows;
  if (responses.columns !== rows) throw new RangeError(`responses of ${responses.columns} values for ${rows} rows`);
  const out = { coefficients: scope.f64(count * columns), residualSquares: scope.f64(count) };
  await scope.temporary(async () => {
    const { values } = await copyOf(scope, responses);
    await reflectAll(scope, factored, values, { count, end: rank });
    const range = rangeOf(count, rank * rank + rows);
    await scope.parallel("solveReflectedEach", range, { a, rows, columns, rank, kept, responses: values, ...out });
  });
  return { ...out, coefficients: dense(out.coefficients, count, columns) };
}
