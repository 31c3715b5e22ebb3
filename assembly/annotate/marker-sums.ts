import { sum } from "../linalg/vector";
import { expF64x2 } from "../math/exp-log";
import { F64s, I32s } from "../span";
import { addByGene } from "../sparse/by-gene";
import { Cells } from "../sparse/cells";
import { Genes } from "../sparse/genes";

@unmanaged
class Totals {
  @inline
  add(gene: i32, value: F64s, _: i32): void {
    changetype<F64s>(this)[gene] += value[0];
  }
}

/** Adds each gene's values to `sums`. @kernel */
export function sumMarkerValues(cells: Cells, sums: F64s): void {
  while (cells.next()) addByGene(cells, changetype<Totals>(sums), 0);
}

/** Adds to `sums`, which is genes × 4: x, x², expm1(x), and 1 where x is above `minExpression`. @kernel */
export function sumMarkerMoments(cells: Cells, minExpression: f64, sums: F64s): void {
  const one = f64x2.splat(1);
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    for (let k = 0, size = cells.size; k < size; k += 2) {
      const x = values.vector(k);
      const square = f64x2.mul(x, x);
      const linear = f64x2.sub(expF64x2(x), one);
      const above = v128.and(f64x2.gt(x, f64x2.splat(minExpression)), one);
      addFour(sums.from(4 * genes[k]), v128.shuffle<f64>(x, square, 0, 2), v128.shuffle<f64>(linear, above, 0, 2));
      if (k + 1 < size)
        addFour(
          sums.from(4 * genes[k + 1]),
          v128.shuffle<f64>(x, square, 1, 3),
          v128.shuffle<f64>(linear, above, 1, 3),
        );
    }
  }
}

/** @inline */
function addFour(sums: F64s, first: v128, second: v128): void {
  sums.setVector(0, f64x2.add(sums.vector(0), first));
  sums.setVector(2, f64x2.add(sums.vector(2), second));
}

/** Copies each gene's non-zeros to `out` from `starts[gene]`, and writes its third central moment. @kernel */
export function gatherMarkerValues(genes: Genes, starts: I32s, out: F64s, thirdMoments: F64s): void {
  while (genes.next()) {
    out.from(starts[genes.index]).copyFrom(genes.values, genes.size);
    const mean = sum(genes.values, genes.size) / genes.nCells;
    let total = -f64(genes.nCells - genes.size) * mean * mean * mean;
    for (let k = 0; k < genes.size; k++) {
      const deviation = genes.values[k] - mean;
      total += deviation * deviation * deviation;
    }
    thirdMoments[genes.index] = total / genes.nCells;
  }
}
