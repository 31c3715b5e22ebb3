import type { Control } from "../data/control.ts";
import type { Matrix } from "../data/matrix.ts";
import { forEachCellBlock } from "../engine/cell-blocks.ts";
import { compute } from "../engine/compute.ts";

/** For each gene, the number of cells in which it has at least `threshold`. */
export async function countExpressingCells(counts: Matrix, threshold: number, control: Control): Promise<Float64Array> {
  if (threshold <= 0) return new Float64Array(counts.nGenes).fill(counts.nCells);
  return compute(control, async (scope) => {
    const nCells = scope.f64(counts.nGenes);
    await forEachCellBlock(scope, counts, "countExpressingCells", { threshold, nCells: scope.summed(nCells) });
    return scope.take(nCells);
  });
}
