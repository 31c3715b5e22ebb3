import { Cells } from "./cells";

/**
 * Adds the current cell to sums by gene. `Sums` is a class laid over them, with an inline `add(gene, value, extra)`,
 * where `value` points to the entry's value. Reading four genes before the first store is up to a tenth faster.
 * @inline
 */
export function addByGene<Sums, Extra>(cells: Cells, sums: Sums, extra: Extra): void {
  const genes = cells.genes;
  const values = cells.values;
  const size = cells.size;
  let k = 0;
  for (; k + 4 <= size; k += 4) {
    const a = genes[k];
    const b = genes[k + 1];
    const c = genes[k + 2];
    const d = genes[k + 3];
    sums.add(a, values.from(k), extra);
    sums.add(b, values.from(k + 1), extra);
    sums.add(c, values.from(k + 2), extra);
    sums.add(d, values.from(k + 3), extra);
  }
  for (; k < size; k++) sums.add(genes[k], values.from(k), extra);
}
