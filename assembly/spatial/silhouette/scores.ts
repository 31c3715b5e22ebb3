import { Random, Stream } from "../../math/random";
import { argsortF64 } from "../../math/sort";
import { Bytes, F32s, I32s } from "../../span";
import { Genes } from "../../sparse/genes";
import { GrowingSet } from "./growing-set";

/** Sorts a gene's non-zeros into `order`, and returns how many are negative. */
function sortGene(genes: Genes, order: I32s, scratch: Bytes): i32 {
  argsortF64(genes.values, genes.size, order, scratch);
  let negatives = 0;
  while (negatives < genes.size && genes.values[order[negatives]] < 0) negatives++;
  return negatives;
}

/** The value at `index` if all of the gene's spots were sorted, zeros too. */
function sortedValue(genes: Genes, order: I32s, negatives: i32, index: i32): f64 {
  if (index < negatives) return genes.values[order[index]];
  const stored = index - (genes.nCells - genes.size);
  return stored < negatives ? 0 : genes.values[order[stored]];
}

/**
 * The number of spots at or above each of a gene's `percentiles`, or above it where it is 0. `sizes` is genes × cut-offs.
 * An interpolated percentile admits the same spots as the order statistic above it.
 * @kernel
 */
export function highSetSizes(
  genes: Genes,
  percentiles: I32s,
  nCutoffs: i32,
  order: I32s,
  scratch: Bytes,
  sizes: I32s,
): void {
  const nSpots = genes.nCells;
  while (genes.next()) {
    const negatives = sortGene(genes, order, scratch);
    for (let cutoff = 0; cutoff < nCutoffs; cutoff++) {
      const position = (nSpots - 1) * percentiles[cutoff];
      let first = (position + 99) / 100;
      const value = sortedValue(genes, order, negatives, first);
      if (value === 0 && sortedValue(genes, order, negatives, position / 100) === 0) {
        first = nSpots - genes.size + negatives;
      } else {
        while (first > 0 && sortedValue(genes, order, negatives, first - 1) === value) first--;
      }
      sizes[genes.index * nCutoffs + cutoff] = nSpots - first;
    }
  }
}

/** Lists the spots from the highest value down, at least as far as `count`. */
function listDescending(genes: Genes, order: I32s, negatives: i32, count: i32, spots: I32s): void {
  let listed = 0;
  for (let at = genes.size - 1; at >= negatives; at--) spots[listed++] = genes.cells[order[at]];
  if (listed >= count) return;
  for (let spot = 0, stored = 0; spot < genes.nCells; spot++) {
    if (stored < genes.size && genes.cells[stored] === spot) stored++;
    else spots[listed++] = spot;
  }
  for (let at = negatives - 1; at >= 0; at--) spots[listed++] = genes.cells[order[at]];
}

/** The score of each gene's highest spots, laid out as `sizes`. A size of 0 is skipped. @kernel */
export function scoreHighSets(
  genes: Genes,
  sizes: I32s,
  nCutoffs: i32,
  similarity: F32s,
  totals: F32s,
  stride: i32,
  silhouette: bool,
  memory: Bytes,
  order: I32s,
  scratch: Bytes,
  scores: F32s,
): void {
  while (genes.next()) {
    const own = sizes.from(genes.index * nCutoffs);
    let largest = 0;
    for (let cutoff = 0; cutoff < nCutoffs; cutoff++) largest = max(largest, own[cutoff]);
    const set = GrowingSet.open(memory, similarity, totals, genes.nCells, stride);
    listDescending(genes, order, sortGene(genes, order, scratch), largest, set.order);
    while (set.size < largest) {
      set.add(set.order[set.size]);
      for (let cutoff = 0; cutoff < nCutoffs; cutoff++)
        if (own[cutoff] === set.size) scores[genes.index * nCutoffs + cutoff] = set.score(silhouette);
    }
  }
}

/**
 * The scores of the first spots of random permutations, for each of the ascending `sizes`. `scores` is sizes ×
 * `nPermutations`, which are numbered from `first`.
 * @kernel
 */
export function scoreRandomSets(
  from: i32,
  to: i32,
  first: i32,
  nPermutations: i32,
  stream: Stream,
  sizes: I32s,
  nSizes: i32,
  similarity: F32s,
  totals: F32s,
  nSpots: i32,
  stride: i32,
  silhouette: bool,
  memory: Bytes,
  scores: F32s,
): void {
  for (let permutation = from; permutation < to; permutation++) {
    const set = GrowingSet.open(memory, similarity, totals, nSpots, stride);
    const left = set.order;
    for (let spot = 0; spot < nSpots; spot++) left[spot] = spot;
    Random.start(stream, first + permutation);
    for (let slot = 0; slot < nSizes; slot++) {
      while (set.size < sizes[slot]) {
        const drawn = set.size + Random.below(nSpots - set.size);
        const spot = left[drawn];
        left[drawn] = left[set.size];
        set.add(spot);
      }
      scores[slot * nPermutations + permutation] = set.score(silhouette);
    }
  }
}
