// BOOST's splits of a gene's values into low (0) and high (1). Each labels the values in ascending order.
import { sum } from "../../linalg/vector";
import { Random, Stream } from "../../math/random";
import { quantileOfSorted } from "../../math/select";
import { sortF64 } from "../../math/sort";
import { Bytes, F64s, I32s, U8s } from "../../span";
import { Genes } from "../../sparse/genes";
import { normalizeGene } from "./normalize";
import { fitTwoNormals, startingCut, TwoNormals } from "./two-normals";

/** In the order of BINARIZATIONS in src/spatial/genes/boost/binarization.ts. */
enum Binarization {
  Rank,
  Mixture,
  KMeans,
  None,
}

/** In place of the number of high spots, for a gene whose given labels are not all 0 or 1. */
const NOT_LABELS = -1;

/** High is above the quantile. Where that is also the maximum, the due number of the spots that reach it are drawn. */
function splitByRank(sorted: F64s, length: i32, share: f64, high: U8s): void {
  const cut = quantileOfSorted(sorted, length, 1 - share);
  let firstTied = length;
  for (let i = length - 1; i >= 0; i--) {
    high[i] = u8(sorted[i] > cut);
    if (sorted[i] === cut) firstTied = i;
  }
  if (sorted[length - 1] > cut) return;
  for (let i = firstTied, wanted = i32(length * share); i < length; i++) {
    high[i] = u8(Random.below(length - i) < wanted);
    wanted -= high[i];
  }
}

/** Marks the values above Q3 + 3 IQR as high, and gives the number of the others. */
function markOutliers(sorted: F64s, length: i32, high: U8s): i32 {
  const upper = quantileOfSorted(sorted, length, 0.75);
  const range = upper - quantileOfSorted(sorted, length, 0.25);
  let rest = length;
  while (range > 0 && sorted[rest - 1] > upper + 3 * range) high[--rest] = 1;
  return rest;
}

/** Two means on a line, exactly: the cut with the largest sum of squares between its sides. */
function splitByMeans(sorted: F64s, length: i32, high: U8s): void {
  const mean = sum(sorted, length) / length;
  let best = length;
  let most: f64 = 0;
  let below: f64 = 0;
  for (let cut = 1; cut < length; cut++) {
    below += sorted[cut - 1] - mean;
    const between = (below * below) / (f64(cut) * f64(length - cut));
    if (sorted[cut] === sorted[cut - 1] || between <= most) continue;
    best = cut;
    most = between;
  }
  for (let i = best; i < length; i++) high[i] = 1;
}

/** Zeros are low. The rest go to the likelier of two normals, with equal variances or not as the BIC prefers. */
function splitByMixture(sorted: F64s, length: i32, scratch: F64s, high: U8s): void {
  const fit = changetype<TwoNormals>(scratch);
  const values = scratch.from(offsetof<TwoNormals>() / 8);
  const second = values.from(length + 1);
  let count = 0;
  for (let i = 0; i < length; i++) if (sorted[i] !== 0) values[count++] = sorted[i];
  if (count === 0 || values[0] === values[count - 1]) return;
  const cut = startingCut(values, count);
  // Two values alone, or in two heaps, leave no variance to fit: the starting split stands.
  for (let i = 0; i < length; i++) high[i] = u8(sorted[i] !== 0 && sorted[i] >= cut);
  for (let model = 0, best = -Infinity; model < 2; model++) {
    const bic = fitTwoNormals(fit, values, count, cut, model === 0, second);
    if (!(bic > best)) continue;
    best = bic;
    const isSecondHigh = fit.mean2 > fit.mean1;
    for (let i = 0, at = 0; i < length; i++) if (sorted[i] !== 0) high[i] = u8(second[at++] > 0.5 === isSecondHigh);
  }
}

function split(method: Binarization, sorted: F64s, length: i32, share: f64, scratch: F64s, high: U8s): void {
  high.clear(length);
  if (method === Binarization.None) for (let i = 0; i < length; i++) high[i] = u8(sorted[i] === 1);
  else if (sorted[0] === sorted[length - 1]) return;
  else if (method === Binarization.Rank) splitByRank(sorted, length, share, high);
  else if (method === Binarization.KMeans) splitByMeans(sorted, markOutliers(sorted, length, high), high);
  else splitByMixture(sorted, markOutliers(sorted, length, high), scratch, high);
}

function areLabels(values: F64s, length: i32): bool {
  for (let i = 0; i < length; i++) if (values[i] !== 0 && values[i] !== 1) return false;
  return true;
}

/**
 * Normalises each gene and splits it within each sample, whose spots are `members` from `starts[sample]` on. `labels`
 * is genes × spots. `scratch` holds 5 × spots + 8 values.
 * @kernel
 */
export function binarizeGenes(
  genes: Genes,
  transform: i32,
  perSpot: F64s,
  dispersion: f64,
  method: i32,
  share: f64,
  members: I32s,
  starts: I32s,
  stream: Stream,
  keys: I32s,
  scratch: F64s,
  sortScratch: Bytes,
  labels: U8s,
  nHigh: I32s,
): void {
  const nSpots = genes.nCells;
  const values = scratch;
  const sorted = values.from(nSpots);
  const order = sorted.from(nSpots).as<i32>();
  const high = order.from(nSpots).as<u8>();
  while (genes.next()) {
    const own = labels.from(genes.index * nSpots);
    normalizeGene(genes, transform, perSpot, dispersion, values);
    Random.start(stream, keys[genes.index]);
    let count = 0;
    for (let sample = 0; starts[sample] < nSpots; sample++) {
      const spots = members.from(starts[sample]);
      const length = starts[sample + 1] - starts[sample];
      for (let i = 0; i < length; i++) sorted[i] = values[spots[i]];
      sortF64(sorted, length, order, sortScratch);
      split(method, sorted, length, share, scratch.from(3 * nSpots), high);
      for (let i = 0; i < length; i++) {
        own[spots[order[i]]] = high[i];
        count += high[i];
      }
    }
    nHigh[genes.index] = method !== Binarization.None || areLabels(values, nSpots) ? count : NOT_LABELS;
  }
}
