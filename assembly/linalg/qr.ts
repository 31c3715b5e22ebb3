// A = Q R by Householder reflections. A is stored by columns, `rows` values each. Afterwards stored column i holds
// column i of R and then reflection i, so R' is a lower triangle with a step of `rows`: the Cholesky factor of A'A, up
// to signs.
import { F64s, I32s } from "../span";
import { solveLowerTransposed } from "./cholesky";
import { makeReflection, reflect } from "./householder";
import { dot } from "./vector";

/**
 * Takes the columns `from` to `to`, which have had the first `rank` reflections, into the factorisation, and returns
 * the new rank. As in R's lm, a column is left out when those before it explain all but `tolerance` of its length;
 * a negative tolerance keeps every one. `kept` lists the columns taken. @kernel
 */
export function extendQr(
  from: i32,
  to: i32,
  rank: i32,
  a: F64s,
  rows: i32,
  tolerance: f64,
  factors: F64s,
  kept: I32s,
): i32 {
  let taken = rank;
  for (let index = from; index < to && taken < rows; index++) {
    const column = a.from(index * rows);
    reflect(a, rows, factors, rank, taken, false, column, rows);
    const rest = dot(column.from(taken), column.from(taken), rows - taken);
    if (tolerance >= 0 && rest <= tolerance * tolerance * (rest + dot(column, column, taken))) continue;
    if (taken < index) a.from(taken * rows).copyFrom(column, rows);
    factors[taken] = makeReflection(a.from(taken * rows + taken), rows - taken);
    kept[taken++] = index;
  }
  return taken;
}

/** Factors the whole of A and returns its rank. `factors` and `kept` have an entry for each column. @inline */
export function qr(a: F64s, rows: i32, columns: i32, tolerance: f64, factors: F64s, kept: I32s): i32 {
  return extendQr(0, columns, 0, a, rows, tolerance, factors, kept);
}

/** Least squares from each response's Q'y, which is destroyed. A column that was left out gets NaN. @kernel */
export function solveReflectedEach(
  from: i32,
  to: i32,
  a: F64s,
  rows: i32,
  columns: i32,
  rank: i32,
  kept: I32s,
  responses: F64s,
  coefficients: F64s,
  residualSquares: F64s,
): void {
  for (let i = from; i < to; i++) {
    const y = responses.from(i * rows);
    const own = coefficients.from(i * columns);
    solveLowerTransposed(a, rank, rows, y);
    for (let column = 0; column < columns; column++) own[column] = NaN;
    for (let place = 0; place < rank; place++) own[kept[place]] = y[place];
    residualSquares[i] = dot(y.from(rank), y.from(rank), rows - rank);
  }
}
