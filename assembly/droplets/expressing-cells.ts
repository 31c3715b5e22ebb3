import { F64s } from "../span";
import { Cells } from "../sparse/cells";

/** For each gene, the cells in which it has at least `threshold`, which is above 0. `nCells` is summed over chunks. @kernel */
export function countExpressingCells(cells: Cells, threshold: f64, nCells: F64s): void {
  while (cells.next()) {
    for (let k = 0; k < cells.size; k++) nCells[cells.genes[k]] += f64(cells.values[k] >= threshold);
  }
}
