import type { FloatArray } from "../../data/arrays.ts";
import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";
import { aside, rangeOf } from "./steps.ts";

/** A matrix in the workspace. Entry (i, j) is `values[i * rowStep + j * columnStep]`. */
export interface Dense<Elements extends FloatArray = Float64Array> {
  readonly values: Span<Elements>;
  readonly rows: number;
  readonly columns: number;
  readonly rowStep: number;
  readonly columnStep: number;
}

/** Views values as a matrix stored by rows. */
export function dense<Elements extends FloatArray>(
  values: Span<Elements>,
  rows: number,
  columns: number,
): Dense<Elements> {
  if (values.length < rows * columns) throw new RangeError(`${values.length} values do not fill ${rows} × ${columns}`);
  return { values, rows, columns, rowStep: columns, columnStep: 1 };
}

/** A view: nothing is copied. */
export function transposed<Elements extends FloatArray>(matrix: Dense<Elements>): Dense<Elements> {
  const { values, rows, columns, rowStep, columnStep } = matrix;
  return { values, rows: columns, columns: rows, rowStep: columnStep, columnStep: rowStep };
}

/** A view of the rows from `top` up to `bottom`, and the columns from `left` up to `right`. */
export function block<Elements extends FloatArray>(
  matrix: Dense<Elements>,
  [top, bottom]: [number, number],
  [left, right]: [number, number],
): Dense<Elements> {
  const start = Math.min(matrix.values.length, top * matrix.rowStep + left * matrix.columnStep);
  return { ...matrix, values: matrix.values.slice(start), rows: bottom - top, columns: right - left };
}

/** A copy stored by rows. */
export async function copyOf(scope: Scope, matrix: Dense): Promise<Dense> {
  const { values: a, rows, columns, rowStep, columnStep } = matrix;
  const out = scope.reserve(Float64Array, rows * columns);
  await aside(scope, () =>
    scope.parallel("copyDense", rangeOf(out.length, 1), { a, rowStep, columnStep, columns, out }),
  );
  return dense(out, rows, columns);
}
