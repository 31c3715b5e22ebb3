// Writers take a matrix a slice at a time, so that they can wait for the disk or for compression in between.
import { range } from "../../data/arrays.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import type { Scope } from "../../engine/scope.ts";

const CELLS_PER_SLICE = 2048;

export interface Slice {
  first: number;
  /** These cells of a matrix. */
  of(matrix: Matrix): Matrix;
  /** Runs `work` as this slice's share of the progress. */
  during<Result>(work: () => Promise<Result>): Promise<Result>;
}

export function* cellSlices({ control }: Scope, nCells: number, size = CELLS_PER_SLICE): Generator<Slice> {
  for (let first = 0; first < nCells; first += size) {
    const end = Math.min(nCells, first + size);
    yield {
      first,
      of: (matrix) => (end - first === nCells ? matrix : matrix.selectCells(range(first, end))),
      during: (work) => control.part(first / nCells, end / nCells, work),
    };
  }
}

/** Where each cell's entries start, over matrices side by side. A file must say how many there are before it has them. */
export function countEntries(scope: Scope, matrices: readonly Matrix[]): Promise<BigInt64Array> {
  return scope.temporary(async () => {
    const { nCells } = matrices[0];
    const totals = new Float64Array(nCells);
    for (const matrix of matrices) {
      const sizes = scope.i32(nCells);
      await forEachCellBlock(scope, matrix, "cellSizes", { sizes });
      const own = sizes.view();
      for (let cell = 0; cell < nCells; cell++) totals[cell] += own[cell];
    }
    const offsets = new BigInt64Array(nCells + 1);
    for (let cell = 0; cell < nCells; cell++) offsets[cell + 1] = offsets[cell] + BigInt(totals[cell]);
    return offsets;
  });
}
