// Naive algebra on arrays of rows, and ways into and out of the workspace.
import { dense } from "../../src/engine/numerics/dense.ts";
import { expectClose, seeded } from "./numbers.js";

export const tabulate = (rows, columns, entry) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j)));
export const normals = (rows, columns, seed = 1) => tabulate(rows, columns, seeded(seed).normal);
export const identity = (size) => tabulate(size, size, (i, j) => Number(i === j));
export const transpose = (a) => tabulate(a[0].length, a.length, (i, j) => a[j][i]);
export const scaleRows = (a, factors) => a.map((row, i) => row.map((value) => value * factors[i]));

export function times(a, b) {
  const columns = transpose(b);
  return tabulate(a.length, columns.length, (i, j) => {
    let total = 0;
    for (let k = 0; k < b.length; k++) total += a[i][k] * columns[j][k];
    return total;
  });
}

export const putRows = (scope, a, Type = Float64Array) => dense(scope.putAs(Type, a.flat()), a.length, a[0].length);

export function takeRows({ values, rows, columns, rowStep, columnStep }) {
  const view = values.view();
  return tabulate(rows, columns, (i, j) => view[i * rowStep + j * columnStep]);
}

export const expectCloseRows = (actual, expected, tolerance) => expectClose(actual.flat(), expected.flat(), tolerance);
export const expectOrthonormalRows = (a) => expectCloseRows(times(a, transpose(a)), identity(a.length), 1e-13);
