import { F64s, I32s, U8s } from "../span";
import { Genes } from "../sparse/genes";

/**
 * Codes each gene's non-zeros among every `strides[gene]`-th cell into `out` from `starts[gene]`, which holds zeros.
 * Bits fill a byte from its low end. An entry is the number of cells skipped, in Rice's code (skipped >> shift as that
 * many 0s and a 1, then its `shift` low bits), and then `bits` bits for the nearest of the evenly spaced levels from
 * the gene's lowest non-zero value to its highest. Each gene needs 8 spare bytes, as whole words are written.
 * `summary` gets four numbers a gene: entries, bytes, lowest, highest.
 * @kernel
 */
export function packGenes(
  genes: Genes,
  bits: i32,
  strides: I32s,
  shifts: I32s,
  starts: I32s,
  out: U8s,
  summary: F64s,
): void {
  while (genes.next()) {
    const cells = genes.cells;
    const values = genes.values;
    const size = genes.size;
    if (size === 0) continue;
    values[size] = values[0];
    let lows = values.splat(0);
    let highs = lows;
    for (let k = 0; k < size; k += 2) {
      lows = f64x2.pmin(lows, values.vector(k));
      highs = f64x2.pmax(highs, values.vector(k));
    }
    const low = min(f64x2.extract_lane(lows, 0), f64x2.extract_lane(lows, 1));
    const high = max(f64x2.extract_lane(highs, 0), f64x2.extract_lane(highs, 1));
    const scale = high > low ? f64((1 << bits) - 1) / (high - low) : 0;

    const stride = strides[genes.index];
    const shift = shifts[genes.index];
    const own = out.from(starts[genes.index]);
    let position = 0;
    let entries = 0;
    let next = 0;
    for (let k = 0; k < size; k++) {
      let slot = cells[k];
      if (stride > 1) {
        if (slot % stride !== 0) continue;
        slot /= stride;
      }
      const skipped = slot - next;
      const level = u64(i32((values[k] - low) * scale + 0.5));
      const code = (((level << shift) | u64(skipped & ((1 << shift) - 1))) << 1) | 1;
      position += skipped >> shift;
      store<u64>(own.address(position >> 3), u64(own[position >> 3]) | (code << (position & 7)));
      position += 1 + shift + bits;
      next = slot + 1;
      entries++;
    }
    const facts = summary.from(4 * genes.index);
    facts[0] = entries;
    facts[1] = (position + 7) >> 3;
    facts[2] = low;
    facts[3] = high;
  }
}
