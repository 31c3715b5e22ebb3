import { Bytes, F64s, I32s } from "../../span";
import { Genes } from "../../sparse/genes";
import { FLAT, Gene, geneAt, layOut, Study } from "./study";

/** Where the positive counts are all equal, the original's b would be 0. */
const LEAST_B: f64 = 0.01;
/** Gives a padding spot a mean of 0, at which its zero says nothing. */
const NO_SPOT: f32 = -1000;

/** Tallies the positive counts, so that ln Γ is taken once for each small whole value. */
function tally(gene: Gene, width: i32): void {
  const tallies = gene.tallies;
  // Until the fit, `pulls` is free, and has room for a number for each spot.
  const slots = gene.pulls.as<i32>();
  slots.clear(width);
  for (let spot = 0; spot < width; spot++) {
    const count = gene.counts[spot];
    if (count === 0) continue;
    const isShared = count < f32(width) && count === floor(count);
    let slot = isShared ? slots[i32(count)] : 0;
    if (slot === 0) slot = ++gene.nTallies;
    if (isShared) slots[i32(count)] = slot;
    tallies[2 * slot - 2] = count;
    tallies[2 * slot - 1] += 1;
    gene.nPositive++;
  }
}

/** Twice the variance of ln y over the positive counts, to three decimals. */
function defaultB(gene: Gene): f64 {
  let total = 0.0;
  let squares = 0.0;
  for (let at = 0; at < 2 * gene.nTallies; at += 2) {
    const value = Math.log(gene.tallies[at]);
    total += gene.tallies[at + 1] * value;
    squares += gene.tallies[at + 1] * value * value;
  }
  const variance = (squares - (total * total) / gene.nPositive) / (gene.nPositive - 1);
  return max(Math.round(2000 * variance) / 1000, LEAST_B);
}

/** ln of the count for a unit of size among some spots' positive counts, which no extra zero can lower. */
function logRate(gene: Gene, sizes: F64s, from: i32, to: i32, otherwise: f64): f64 {
  let counts = 0.0;
  let size = 0.0;
  for (let spot = from; spot < to; spot++) {
    counts += gene.counts[spot];
    if (gene.counts[spot] > 0) size += sizes[spot];
  }
  return counts > 0 ? Math.log(counts / size) : otherwise;
}

/**
 * Fills in the zeroed records of a batch. `places` has each cell's spot, or -1. Each sample's spots start at
 * `sampleStarts`, and its offsets take in how far its level is from the gene's, lest that count as a pattern.
 * `b` is NaN for each gene's own.
 * @kernel
 */
export function gpLoad(
  genes: Genes,
  state: Bytes,
  records: Bytes,
  keys: I32s,
  places: I32s,
  sizes: F64s,
  sampleStarts: I32s,
  b: f64,
): void {
  const study = changetype<Study>(state);
  while (genes.next()) {
    const gene = geneAt(study, records, genes.index);
    layOut(study, gene);
    gene.key = keys[genes.index];
    for (let k = 0; k < genes.size; k++) {
      if (places[genes.cells[k]] >= 0) gene.counts[places[genes.cells[k]]] = f32(genes.values[k]);
    }
    tally(gene, study.width);
    gene.b = isNaN(b) ? defaultB(gene) : b;
    const level = logRate(gene, sizes, 0, study.nSpots, 0);
    for (let sample = 0, spot = 0; spot < study.nSpots; sample++) {
      const shift = logRate(gene, sizes, spot, sampleStarts[sample + 1], NO_SPOT) - level;
      for (; spot < sampleStarts[sample + 1]; spot++) gene.offsets[spot] = f32(Math.log(sizes[spot]) + shift);
    }
    for (let spot = study.nSpots; spot < study.width; spot++) gene.offsets[spot] = NO_SPOT;
    const start = gene.fit(FLAT).mode;
    start[0] = level;
    start[1] = Math.log((gene.b + (level * level) / (2 * study.h)) / 3.5);
  }
}
