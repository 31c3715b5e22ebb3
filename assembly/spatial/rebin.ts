import { F64s, I32s, Span, U32s } from "../span";
import { Cells } from "../sparse/cells";

// Small bins are listed bin by large bin. Their entries are copied end to end, and each large bin's are then merged in place.

/** Copies each cell's entries to its place in `starts`. @kernel */
export function layOutEntries(cells: Cells, starts: I32s, genes: I32s, values: F64s): void {
  while (cells.next()) {
    genes.from(starts[cells.index]).copyFrom(cells.genes, cells.size);
    values.from(starts[cells.index]).copyFrom(cells.values, cells.size);
  }
}

/**
 * Adds up the entries `starts[bin]` to `starts[bin + 1]` by gene, and leaves the sums at the front of that stretch with
 * genes ascending. `sums` has a zero for each gene and `seen` a clear bit, padded to 128; both are left so.
 * @kernel
 */
export function mergeEntries(
  from: i32,
  to: i32,
  starts: I32s,
  nGenes: i32,
  sums: F64s,
  seen: U32s,
  genes: I32s,
  values: F64s,
  sizes: I32s,
): void {
  const words: Span<u64> = seen.as<u64>();
  for (let bin = from; bin < to; bin++) {
    for (let entry = starts[bin], end = starts[bin + 1]; entry < end; entry++) {
      const gene = genes[entry];
      sums[gene] += values[entry];
      words[gene >> 6] |= u64(1) << u64(gene & 63);
    }
    let at = starts[bin];
    for (let pair = 0; pair << 6 < nGenes; pair += 2) {
      if (!v128.any_true(words.vector(pair))) continue;
      for (let word = pair; word < pair + 2; word++) {
        for (let bits = words[word]; bits !== 0; bits &= bits - 1) {
          const gene = (word << 6) + i32(ctz(bits));
          genes[at] = gene;
          values[at++] = sums[gene];
          sums[gene] = 0;
        }
        words[word] = 0;
      }
    }
    sizes[bin] = at - starts[bin];
  }
}

/** Closes the gaps that merging left, and turns `starts` into the offsets of a sparse block. Returns its entries. @kernel */
export function closeEntries(nBins: i32, starts: I32s, sizes: I32s, genes: I32s, values: F64s): i32 {
  let at = 0;
  for (let bin = 0; bin < nBins; bin++) {
    genes.from(at).copyFrom(genes.from(starts[bin]), sizes[bin]);
    values.from(at).copyFrom(values.from(starts[bin]), sizes[bin]);
    starts[bin] = at;
    at += sizes[bin];
  }
  starts[nBins] = at;
  return at;
}
