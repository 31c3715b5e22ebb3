import { dot } from "../linalg/vector";
import { F64s, I32s } from "../span";
import { Cells } from "../sparse/cells";

/**
 * Each set's mean value less its controls', as sets × cells. Set s has the `members` from `offsets[s]` to
 * `offsets[s + 1]`, and gives each gene of bin b the weight `binWeights[s, b]` as a control. `row` is a zero for each
 * gene and stays so; `binSums` is scratch.
 * @kernel
 */
export function moduleScores(
  cells: Cells,
  nCells: i32,
  nSets: i32,
  offsets: I32s,
  members: I32s,
  nBins: i32,
  bins: I32s,
  binWeights: F64s,
  row: F64s,
  binSums: F64s,
  scores: F64s,
): void {
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    const size = cells.size;
    binSums.clear(nBins);
    for (let k = 0; k < size; k++) {
      row[genes[k]] = values[k];
      binSums[bins[genes[k]]] += values[k];
    }
    for (let set = 0; set < nSets; set++) {
      let total = 0.0;
      for (let at = offsets[set]; at < offsets[set + 1]; at++) total += row[members[at]];
      const controls = dot(binWeights.from(set * nBins), binSums, nBins);
      scores[set * nCells + cells.index] = total / (offsets[set + 1] - offsets[set]) - controls;
    }
    for (let k = 0; k < size; k++) row[genes[k]] = 0;
  }
}
