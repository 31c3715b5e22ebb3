// Least squares of every gene y on one design, from the non-zeros alone. With an orthonormal basis Q of the design, the
// fit's coordinates are Q y, and the residual sum of squares is y'y - |Q y|².
//
// A gene's `sums` are its coordinates, padded to the even `width`, then Σ y and Σ y².
import { project, subtractFit } from "../linalg/projection";
import { addScaled, dot, mulAddF64x2 } from "../linalg/vector";
import { F64s, I32s } from "../span";
import { Cells } from "../sparse/cells";
import { Genes } from "../sparse/genes";
import { logFTail, logTTail } from "../stats/continuous";

/** A sum of squares below this share of y'y is rounding. */
const NIL = 1e-26;

/** Adds each cell to its genes' sums. `basis` is cells × width. @kernel */
export function sumProjections(cells: Cells, basis: F64s, width: i32, sums: F64s): void {
  while (cells.next()) {
    const row = basis.from(cells.index * width);
    const genes = cells.genes;
    const values = cells.values;
    const size = cells.size;
    // Two or four values of the row stay in registers for a pass over the cell's genes.
    let column = 0;
    for (; column + 4 <= width; column += 4) {
      const first = row.vector(column);
      const second = row.vector(column + 2);
      for (let k = 0; k < size; k++) {
        const own = sums.from(genes[k] * (width + 2) + column);
        const value = values.splat(k);
        own.setVector(0, mulAddF64x2(value, first, own.vector(0)));
        own.setVector(2, mulAddF64x2(value, second, own.vector(2)));
      }
    }
    const last = row.vector(column);
    const hasLast = column < width;
    for (let k = 0; k < size; k++) {
      const own = sums.from(genes[k] * (width + 2) + width - 2);
      const value = values.splat(k);
      if (hasLast) own.setVector(0, mulAddF64x2(value, last, own.vector(0)));
      own.setVector(2, mulAddF64x2(value, f64x2.replace_lane(value, 0, 1), own.vector(2)));
    }
  }
}

/** Each gene's residual sum of squares, or NaN where the subtraction would lose over five digits. @kernel */
export function subtractProjections(from: i32, to: i32, sums: F64s, width: i32, residuals: F64s): void {
  for (let gene = from; gene < to; gene++) {
    const own = sums.from(gene * (width + 2));
    const left = own[width + 1] - dot(own, own, width);
    residuals[gene] = left >= 1e-5 * own[width + 1] ? left : NaN;
  }
}

/**
 * Fits the genes `which` again from their explicit residuals, projected twice. Here `basis` is rank × cells. `scratch`
 * holds rank + nCells values.
 * @kernel
 */
export function refitGenes(
  genes: Genes,
  which: I32s,
  basis: F64s,
  rank: i32,
  width: i32,
  scratch: F64s,
  sums: F64s,
  residuals: F64s,
): void {
  const nCells = genes.nCells;
  const y = scratch.from(rank);
  while (genes.next()) {
    const own = sums.from(which[genes.index] * (width + 2));
    y.clear(nCells);
    for (let k = 0; k < genes.size; k++) y[genes.cells[k]] = genes.values[k];
    subtractFit(basis, rank, nCells, own, y);
    project(basis, rank, nCells, y, scratch);
    subtractFit(basis, rank, nCells, scratch, y);
    addScaled(own, 1, scratch, rank);
    const left = dot(y, y, nCells);
    residuals[which[genes.index]] = left > NIL * own[width + 1] ? left : 0;
  }
}

/**
 * Tests that the contrasts are all 0: by t for one, else by F. `axes` gives them as functions of the coordinates, and
 * `tested` is an orthonormal basis of those. `effects` is contrasts × genes. Neither effect nor residual gives NaN.
 * @kernel
 */
export function testContrasts(
  from: i32,
  to: i32,
  sums: F64s,
  width: i32,
  residuals: F64s,
  rank: i32,
  nCells: i32,
  nGenes: i32,
  axes: F64s,
  nAxes: i32,
  tested: F64s,
  nTested: i32,
  means: F64s,
  effects: F64s,
  statistic: F64s,
  logP: F64s,
): void {
  const df = f64(nCells - rank);
  for (let gene = from; gene < to; gene++) {
    const own = sums.from(gene * (width + 2));
    let explained = 0.0;
    for (let axis = 0; axis < nTested; axis++) {
      const part = dot(tested.from(axis * rank), own, rank);
      explained += part * part;
    }
    if (explained <= NIL * own[width + 1]) explained = 0;
    for (let axis = 0; axis < nAxes; axis++)
      effects[axis * nGenes + gene] = explained > 0 ? dot(axes.from(axis * rank), own, rank) : 0;
    const f = (explained * df) / (f64(nTested) * residuals[gene]);
    means[gene] = own[width] / f64(nCells);
    statistic[gene] = nAxes === 1 ? copysign(Math.sqrt(f), effects[gene]) : f;
    if (isNaN(f)) logP[gene] = NaN;
    else if (nTested > 1) logP[gene] = logFTail(f, f64(nTested), df, true);
    else logP[gene] = min(0.0, Math.LN2 + logTTail(Math.sqrt(f), df, true));
  }
}
