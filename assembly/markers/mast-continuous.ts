// The hurdle model's continuous part: least squares on the cells in which the gene is detected, by normal equations.
// The covariates are standardised and the values centred, which keeps those well conditioned.
import { dot, sum } from "../linalg/vector";
import { F64s, lowerBound } from "../span";
import { Genes } from "../sparse/genes";
import { addMoments, BLOCK, BLOCK_STEP, Design, Moments } from "./mast-design";

/** A term is aliased when those before it leave less than this share of its sum of squares. */
export const ALIASED: f64 = 1e-10;

/** Drops a gene's negative values, which count as not detected. */
export function keepDetected(genes: Genes): void {
  let kept = 0;
  for (let k = 0; k < genes.size; k++) {
    const value = genes.values[k];
    genes.cells[kept] = genes.cells[k];
    genes.values[kept] = value;
    kept += i32(value > 0);
  }
  genes.size = kept;
}

/** Subtracts `centre` from a gene's values. */
export function shiftValues(genes: Genes, centre: f64): void {
  const values = genes.values;
  for (let k = 0; k < genes.size; k += 2) values.setVector(k, f64x2.sub(values.vector(k), f64x2.splat(centre)));
}

/** Centres a gene's values, and returns their mean. Measuring from the first makes equal values exactly 0. */
export function centreValues(genes: Genes): f64 {
  const first = genes.values[0];
  shiftValues(genes, first);
  const mean = sum(genes.values, genes.size) / f64(genes.size);
  shiftValues(genes, mean);
  return first + mean;
}

/** X'y and X'X over a gene's detected cells. `gathered` has nNumeric × BLOCK_STEP finite values. */
export function sumProducts(design: Design, genes: Genes, block: F64s, gathered: F64s, out: Moments): void {
  out.all.clear(Moments.length(design.size));
  for (let first = 0, stratum = 0; first < genes.size; ) {
    const cells = genes.cells.from(first);
    while (cells[0] >= design.cellStarts[stratum + 1]) stratum++;
    const length = lowerBound(cells, 0, min(BLOCK, genes.size - first), design.cellStarts[stratum + 1]);
    block.copyFrom(genes.values.from(first), length);
    for (let k = 0; k < length; k += 2) block.setVector(BLOCK_STEP + k, f64x2.splat(1));
    for (let j = 0; j < design.nNumeric; j++) {
      const source = design.numeric.from(j * design.nCells);
      const target = gathered.from(j * BLOCK_STEP);
      for (let k = 0; k < length; k++) target[k] = source[cells[k]];
    }
    addMoments(design, stratum, gathered, BLOCK_STEP, length, block, out);
    first += length;
  }
}

/** x becomes L⁻¹ x, with 0 for aliased terms. Returns its squared length. */
export function project(lower: F64s, size: i32, step: i32, x: F64s): f64 {
  for (let i = 0; i < size; i++) {
    const row = lower.from(i * step);
    x[i] = row[i] > 0 ? (x[i] - dot(row, x, i)) / row[i] : 0;
  }
  return dot(x, x, size);
}

/** X'X becomes its Cholesky factor L, with a diagonal of 0 for each aliased term. Returns the rank. */
export function factorWithAliases(products: F64s, size: i32): i32 {
  let rank = 0;
  for (let i = 0; i < size; i++) {
    const row = products.from(i * size);
    const left = row[i] - project(products, i, size, row);
    const isNew = left > ALIASED * row[i];
    row[i] = isNew ? Math.sqrt(left) : 0;
    rank += i32(isNew);
  }
  return rank;
}
