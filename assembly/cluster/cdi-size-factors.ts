// CDI's size factor is a cell's median over genes of count / (the gene's geometric mean), with 0.5 for each zero.
// A zero's ratio is the same in all cells: exp(-Σ ln(2 count) / nCells), summed over the gene's non-zeros.
import { selectNth } from "../math/select";
import { F64s, I32s, U32s } from "../span";
import { Cells } from "../sparse/cells";

/** Adds `logs[count]`, or ln(2 count) where that table of `nLogs` entries has none, to each gene's sum. @kernel */
export function cdiLogSums(cells: Cells, logs: F64s, nLogs: i32, sums: F64s): void {
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    for (let k = 0, size = cells.size; k < size; k++) {
      const count = values[k];
      sums[genes[k]] += count < nLogs && count === floor(count) ? logs[i32(count)] : Math.log(2 * count);
    }
  }
}

/** The position of the clear bit that has `index` clear bits before it. */
function nthClear(bits: U32s, index: i32): i32 {
  let word = 0;
  for (; index >= i32(popcnt(~bits[word])); word++) index -= i32(popcnt(~bits[word]));
  let clear = ~bits[word];
  for (; index > 0; index--) clear &= clear - 1;
  return 32 * word + i32(ctz(clear));
}

/**
 * `zeroRatios` ascend, and `places` says where each gene is among them. A cell's zeros are that list less the genes
 * marked in `detected`, so they are sorted already. The median cannot exceed the zero that is as far along the list,
 * and only the few non-zeros below that one, with as many zeros before it, need a selection.
 * `detected` has a bit for each gene and a spare word, and `pool` a number for each.
 * @kernel
 */
export function cdiMedianRatios(
  cells: Cells,
  zeroRatios: F64s,
  places: I32s,
  detected: U32s,
  pool: F64s,
  out: F64s,
): void {
  const lower = (cells.nGenes - 1) >> 1;
  const upper = cells.nGenes >> 1;
  while (cells.next()) {
    const size = cells.size;
    const ratios = cells.values;
    detected.clear((cells.nGenes >> 5) + 1);
    for (let k = 0; k < size; k++) {
      const place = places[cells.genes[k]];
      detected[place >> 5] |= 1 << (place & 31);
      ratios[k] *= 2 * zeroRatios[place];
    }
    const nZeros = cells.nGenes - size;
    const bound = upper < nZeros ? zeroRatios[nthClear(detected, upper)] : Infinity;
    let length = 0;
    for (let k = 0; k < size; k++) {
      pool[length] = ratios[k];
      length += i32(ratios[k] < bound);
    }
    const skipped = max(0, lower - length);
    let place = nthClear(detected, skipped);
    for (let zero = skipped, end = min(upper + 1, nZeros); zero < end; place++) {
      if (((detected[place >> 5] >> (place & 31)) & 1) !== 0) continue;
      pool[length++] = zeroRatios[place];
      zero++;
    }
    out[cells.index] =
      (selectNth<f64>(pool, length, lower - skipped) + selectNth<f64>(pool, length, upper - skipped)) / 2;
  }
}
