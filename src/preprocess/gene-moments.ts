import type { Matrix } from "../data/matrix.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";

export interface GeneMoments {
  means: Span<Float64Array>;
  /** With the divisor nCells - 1. Exactly 0 for a constant gene. */
  variances: Span<Float64Array>;
  /** The number of non-zeros. */
  detected: Span<Float64Array>;
}

/** One pass over a matrix of two or more cells. Accurate also for large, nearly equal values. */
export async function geneMoments(scope: Scope, matrix: Matrix): Promise<GeneMoments> {
  const { nCells, nGenes } = matrix;
  const moments = { means: scope.f64(nGenes), variances: scope.f64(nGenes), detected: scope.f64(nGenes) };
  await scope.temporary(async () => {
    const shifts = scope.f64(nGenes);
    const sums = scope.f64(3 * nGenes);
    await scope.control.part(0, 0, () =>
      forEachCellBlock(scope, matrix.selectCells([0]), "firstCellValues", { out: shifts }),
    );
    await forEachCellBlock(scope, matrix, "shiftedGeneSums", { shifts, sums: scope.summed(sums) });
    scope.call("finishGeneMoments", { nGenes, nCells, shifts, sums, ...moments });
  });
  return moments;
}
