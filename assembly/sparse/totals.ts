import { sum } from "../linalg/vector";
import { F64s, I32s, U8s } from "../span";
import { Cells } from "./cells";

/** Each cell's sum. @kernel */
export function cellTotals(cells: Cells, totals: F64s): void {
  while (cells.next()) totals[cells.index] = sum(cells.values, cells.size);
}

/**
 * Totals and non-zeros per cell, and per gene as pairs (total, non-zeros) in `perGene`, which is summed over chunks.
 * Bit s of a gene's `membership` puts it in set s; `setTotals` is sets × cells.
 * @kernel
 */
export function qcTotals(
  cells: Cells,
  nCells: i32,
  totals: F64s,
  detected: I32s,
  membership: U8s,
  setTotals: F64s,
  perGene: F64s,
): void {
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    const size = cells.size;
    const ownSets = setTotals.from(cells.index);
    totals[cells.index] = sum(values, size);
    detected[cells.index] = size;
    let k = 0;
    for (; k + 4 <= size; k += 4) {
      const a = genes[k];
      const b = genes[k + 1];
      const c = genes[k + 2];
      const d = genes[k + 3];
      const anySet = membership[a] | membership[b] | membership[c] | membership[d];
      addToGene(perGene, a, values.from(k));
      addToGene(perGene, b, values.from(k + 1));
      addToGene(perGene, c, values.from(k + 2));
      addToGene(perGene, d, values.from(k + 3));
      for (let at = k; anySet !== 0 && at < k + 4; at++) addToSets(ownSets, nCells, membership[genes[at]], values[at]);
    }
    for (; k < size; k++) {
      addToGene(perGene, genes[k], values.from(k));
      addToSets(ownSets, nCells, membership[genes[k]], values[k]);
    }
  }
}

/** @inline */
function addToGene(perGene: F64s, gene: i32, value: F64s): void {
  perGene.setVector(
    2 * gene,
    f64x2.add(perGene.vector(2 * gene), v128.load64_lane(value.address(), f64x2.splat(1), 0)),
  );
}

/** @inline */
function addToSets(totals: F64s, nCells: i32, sets: i32, value: f64): void {
  for (; sets !== 0; sets &= sets - 1) totals[ctz(sets) * nCells] += value;
}

/** Each cell's number of non-zeros. @kernel */
export function cellSizes(cells: Cells, sizes: I32s): void {
  while (cells.nextGenes()) sizes[cells.index] = cells.size;
}
