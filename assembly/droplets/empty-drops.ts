// How likely a barcode's counts are under the ambient pool, and how often a simulated droplet is as unlikely.
//
// One urn serves both models. Gene g starts with the weight w[g], and gains `reinforcement` with each of its molecules:
// w = alpha p and 1 for the Dirichlet-multinomial, w = p and 0 for the multinomial. Up to terms in the total alone, the
// log-probability of counts y is the score Σ_g Σ_{c < y[g]} ln((w[g] + c × reinforcement) / (c + 1)).
import { sum } from "../linalg/vector";
import { logF64x2 } from "../math/exp-log";
import { logGamma } from "../math/gamma";
import { Random, Stream } from "../math/random";
import { F64s, I32s, lowerBound } from "../span";
import { Cells } from "../sparse/cells";

/** Counts up to this go through a product and one logarithm, and larger ones through ln Γ. */
const SHORT_PRODUCT: f64 = 16;
/** Equal scores that were summed in another order differ by less than this share. */
const TIE: f64 = 1e-12;

/** ln of Π_{c < count} (weight + c × reinforcement) / (c + 1). */
function geneScore(weight: f64, reinforcement: f64, count: f64): f64 {
  if (count > SHORT_PRODUCT) {
    const rising = reinforcement > 0 ? logGamma(weight + count) - logGamma(weight) : count * Math.log(weight);
    return rising - logGamma(count + 1);
  }
  let product = 1.0;
  for (let held = 0.0; held < count; held += 1) product *= (weight + held * reinforcement) / (held + 1);
  return Math.log(product);
}

/** Each barcode's score and log-probability. `alpha` is infinite for the multinomial. @kernel */
export function dropletScores(
  cells: Cells,
  weights: F64s,
  logWeights: F64s,
  alpha: f64,
  scores: F64s,
  logProbabilities: F64s,
): void {
  const reinforcement = alpha < Infinity ? 1.0 : 0.0;
  while (cells.next()) {
    let score = 0.0;
    let total = 0.0;
    for (let k = 0; k < cells.size; k++) {
      const gene = cells.genes[k];
      const count = nearest(cells.values[k]);
      score += count === 1 ? logWeights[gene] : geneScore(weights[gene], reinforcement, count);
      total += count;
    }
    scores[cells.index] = score;
    logProbabilities[cells.index] = score - geneScore(alpha < Infinity ? alpha : 1, reinforcement, total);
  }
}

/**
 * Walker's alias table, by Vose's (1991) pairing: a uniform u on [0, length) in column i = ⌊u⌋ means i if it is below
 * `cuts[i]`, and otherwise `aliases[i]`. `pending` is scratch: light columns stack from its start, heavy ones from its end.
 * @kernel
 */
export function buildAliasTable(weights: F64s, length: i32, cuts: F64s, aliases: I32s, pending: I32s): void {
  const scale = f64(length) / sum(weights, length);
  let light = 0;
  let heavy = length;
  for (let i = 0; i < length; i++) {
    cuts[i] = weights[i] * scale;
    aliases[i] = i;
    pending[cuts[i] < 1 ? light++ : --heavy] = i;
  }
  while (light > 0 && heavy < length) {
    const filled = pending[--light];
    const donor = pending[heavy];
    aliases[filled] = donor;
    cuts[donor] -= 1 - cuts[filled];
    if (cuts[donor] < 1) pending[light++] = pending[heavy++];
  }
  for (let i = 0; i < length; i++) cuts[i] += f64(i);
}

/**
 * Grows a droplet for each iteration, a molecule at a time, by Pólya's urn: molecule n + 1 repeats an earlier one with
 * probability n / (concentration + n), and otherwise comes from the pool. No gene weights need be drawn.
 *
 * The score's factors are multiplied from one of `stops` (sizes, ascending) to the next, and only then logged. The
 * barcodes of size `stops[s]` have `scores` from `starts[s]` up to `starts[s + 1]`, ascending. A droplet adds a hit at the
 * first that it does not exceed; the hit also counts for the rest of them.
 *
 * Scratch: `held` by gene (zero, and left so), `molecules` up to the last stop, and `factors` by stop, and one more.
 * @kernel
 */
export function simulateDroplets(
  from: i32,
  to: i32,
  stream: Stream,
  weights: F64s,
  cuts: F64s,
  aliases: I32s,
  nGenes: i32,
  concentration: f64,
  stops: I32s,
  nStops: i32,
  starts: I32s,
  scores: F64s,
  hits: I32s,
  held: I32s,
  molecules: I32s,
  factors: F64s,
): void {
  const reinforcement = concentration < Infinity ? 1.0 : 0.0;
  for (let iteration = from; iteration < to; iteration++) {
    Random.start(stream, iteration);
    let size = 0;
    for (let stop = 0; stop < nStops; stop++) {
      let numerator = 1.0;
      let denominator = 1.0;
      for (const end = stops[stop]; size < end; size++) {
        const earlier = Random.uniform() * (concentration + size);
        const gene = earlier < size ? molecules[i32(earlier)] : drawAlias(cuts, aliases, nGenes);
        const count = held[gene];
        numerator *= weights[gene] + reinforcement * count;
        denominator *= count + 1;
        held[gene] = count + 1;
        molecules[size] = gene;
      }
      factors[stop] = numerator / denominator;
    }
    for (let molecule = 0; molecule < size; molecule++) held[molecules[molecule]] = 0;
    countHits(factors, nStops, starts, scores, hits);
  }
}

/** @inline */
function drawAlias(cuts: F64s, aliases: I32s, length: i32): i32 {
  const position = Random.uniform() * length;
  const column = min(i32(position), length - 1);
  return select<i32>(column, aliases[column], position < cuts[column]);
}

function countHits(factors: F64s, nStops: i32, starts: I32s, scores: F64s, hits: I32s): void {
  for (let stop = 0; stop < nStops; stop += 2) factors.setVector(stop, logF64x2(factors.vector(stop)));
  let score = 0.0;
  for (let stop = 0; stop < nStops; stop++) {
    score += factors[stop];
    const end = starts[stop + 1];
    const first = lowerBound<f64>(scores, starts[stop], end, score - TIE * (abs(score) + 1));
    if (first < end) hits[first] += 1;
  }
}
