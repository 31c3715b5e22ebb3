// Each cell's and each gene's total count.
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import type { Scope } from "../../engine/scope.ts";

/** With `divisors`, each cell's counts are divided by its own. */
export function sumGenes(scope: Scope, counts: Matrix, divisors?: Float64Array): Promise<Float64Array> {
  return scope.temporary(async () => {
    const sums = scope.f64(counts.nGenes);
    const args = { divisors: scope.put(divisors ?? new Float64Array(counts.nCells).fill(1)), sums: scope.summed(sums) };
    await forEachCellBlock(scope, counts, "addGeneShares", args);
    return scope.take(sums);
  });
}

/** The column that the option `totals` names, if it does. */
export function givenTotals(step: string, data: Dataset, column: string | undefined): Float64Array | undefined {
  if (column === undefined) return undefined;
  const totals = data.cells.numbers(column);
  const bad = totals.findIndex((total) => !(total >= 0 && total < Infinity));
  if (bad < 0) return totals;
  throw new CytosolError(
    "BAD_DATA",
    `${step}: the column ${describe(column)} must hold each cell's total count, but has ${totals[bad]} for ` +
      `${describe(data.cells.strings("barcode")[bad])}. Fill it in, or leave out totals to use the sums of the counts.`,
  );
}
