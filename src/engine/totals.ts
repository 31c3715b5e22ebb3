import type { Matrix } from "../data/matrix.ts";
import { forEachCellBlock } from "./cell-blocks.ts";
import type { Scope } from "./scope.ts";

/** The sum of each cell's values. */
export function cellTotals(scope: Scope, matrix: Matrix): Promise<Float64Array> {
  return scope.temporary(async () => {
    const totals = scope.f64(matrix.nCells);
    await forEachCellBlock(scope, matrix, "cellTotals", { totals });
    return scope.take(totals);
  });
}
