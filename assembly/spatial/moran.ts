// Moran's I = n G / (W Σ z²), where z is centred, G = Σ w z_i z_j and W = Σ w, both over undirected edges.
// Samples are centred and shuffled apart, so their W I and its cumulants add up. Only non-zeros are visited.
import { sum, sumF64x2 } from "../linalg/vector";
import { logIncompleteGamma } from "../math/incomplete";
import { logNormalTail } from "../math/normal";
import { argsortF32, argsortF64 } from "../math/sort";
import { Bytes, F64s, I32s } from "../span";
import { Genes } from "../sparse/genes";
import { firstMoment, GraphSums, secondMoment, thirdMoment } from "./moran-null";

/** One gene's sums over the samples: W, then W I with its mean, variance and third cumulant under shuffling. */
@unmanaged
class MoranSums {
  weight: f64;
  observed: f64;
  mean: f64;
  variance: f64;
  third: f64;
}

/** Below this skewness the normal tail is as good, and the gamma's series grows long. */
const MIN_SKEWNESS = 0.01;
/** A variance under this share of the second moment is rounding: every shuffle gives the same I. */
const MIN_VARIANCE = 1e-10;

/** @inline */
function sumsOf(sums: F64s, gene: i32): MoranSums {
  return changetype<MoranSums>(sums.address() + usize(gene) * offsetof<MoranSums>());
}

/** Replaces the non-zeros by their average ranks, less that of the zeros, which thereby stay zero. */
function rankAroundZero(genes: Genes, order: I32s, scratch: Bytes): void {
  const values = genes.values;
  const size = genes.size;
  if (genes.wide) argsortF64(values, size, order, scratch);
  else {
    const keys = order.from(size).as<f32>();
    for (let k = 0; k < size; k++) keys[k] = f32(values[k]);
    argsortF32(keys, size, order, scratch);
  }
  let negatives = 0;
  while (negatives < size && values[order[negatives]] < 0) negatives++;
  const halfZeros = f64(genes.nCells - size) / 2;
  for (let first = 0, end = 0; first < size; first = end) {
    const value = values[order[first]];
    while (end < size && values[order[end]] === value) end++;
    const rank = f64(first + end) / 2 - negatives + (value < 0 ? -halfZeros : halfZeros);
    for (let k = first; k < end; k++) values[order[k]] = rank;
  }
}

/** Σ w x_i x_j - centre Σ d_i x_i. `dense` has a zero for each spot, and is left so. */
function edgeProducts(genes: Genes, centre: f64, offsets: I32s, targets: I32s, weights: F64s, dense: F64s): f64 {
  const cells = genes.cells;
  const values = genes.values;
  const size = genes.size;
  for (let k = 0; k < size; k++) dense[cells[k]] = values[k] / 2;
  let total: f64 = 0;
  for (let k = 0; k < size; k++) {
    let around: f64 = 0;
    for (let edge = offsets[cells[k]], end = offsets[cells[k] + 1]; edge < end; edge++)
      around += weights[edge] * (dense[targets[edge]] - centre);
    total += values[k] * around;
  }
  for (let k = 0; k < size; k++) dense[cells[k]] = 0;
  return total;
}

/** Adds what one gene has in one sample, given G and the mean that centres it. */
function addSample(own: MoranSums, genes: Genes, graph: GraphSums, products: f64, centre: f64): void {
  const values = genes.values;
  const n = f64(genes.nCells);
  // The zeros start one lane of each sum, and an odd gene's last vector is filled with a value that adds nothing.
  const square = centre * centre;
  const zeros = (n - genes.size) * square;
  const start = f64x2(zeros, 0);
  let squares = start;
  let cubes = f64x2.mul(start, f64x2.splat(-centre));
  let fourths = f64x2.mul(start, f64x2.splat(square));
  let sixths = f64x2.mul(fourths, f64x2.splat(square));
  values[genes.size] = centre;
  for (let k = 0; k < genes.size; k += 2) {
    const z = f64x2.sub(values.vector(k), f64x2.splat(centre));
    const z2 = f64x2.mul(z, z);
    const z3 = f64x2.mul(z2, z);
    squares = f64x2.add(squares, z2);
    cubes = f64x2.add(cubes, z3);
    fourths = f64x2.add(fourths, f64x2.mul(z2, z2));
    sixths = f64x2.add(sixths, f64x2.mul(z3, z3));
  }
  const s2 = sumF64x2(squares);
  const s4 = sumF64x2(fourths);
  const first = firstMoment(graph, n, s2);
  const second = secondMoment(graph, n, s2, s4);
  const third = thirdMoment(graph, n, s2, sumF64x2(cubes), s4, sumF64x2(sixths));
  const variance = second - first * first;
  if (!(variance > MIN_VARIANCE * second)) return;
  const unit = n / s2;
  own.weight += graph.w1;
  own.observed += unit * products;
  own.mean += unit * first;
  own.variance += unit * unit * variance;
  own.third += unit * unit * unit * (third - 3 * first * variance - first * first * first);
}

/** Adds one sample to `sums`, a MoranSums for each gene. `order` has room for twice the spots. @kernel */
export function sumMoran(
  genes: Genes,
  ranks: bool,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  graphSums: F64s,
  dense: F64s,
  order: I32s,
  scratch: Bytes,
  sums: F64s,
): void {
  const graph = changetype<GraphSums>(graphSums);
  while (genes.next()) {
    const values = genes.values;
    if (ranks) rankAroundZero(genes, order, scratch);
    // Without zeros to keep, a shift saves large and nearly equal values from cancelling.
    if (genes.size === genes.nCells) for (let k = genes.size - 1; k >= 0; k--) values[k] -= values[0];
    const centre = sum(values, genes.size) / genes.nCells;
    const products = edgeProducts(genes, centre, offsets, targets, weights, dense) + centre * centre * graph.w1;
    addSample(sumsOf(sums, genes.index), genes, graph, products, centre);
  }
}

/** ln P(Z ≥ z) under Pearson's type III: the gamma distribution with mean 0, variance 1 and this skewness. */
function logSkewedTail(z: f64, skewness: f64): f64 {
  // A negative skewness has a bounded upper tail, for which the normal's is the cautious stand-in.
  if (skewness < MIN_SKEWNESS) return logNormalTail(z);
  const shape = 4 / (skewness * skewness);
  const x = shape + (2 * z) / skewness;
  return x > 0 ? logIncompleteGamma(shape, x, true) : 0;
}

/** A gene that no sample could test gets NaN. @kernel */
export function finishMoran(
  from: i32,
  to: i32,
  sums: F64s,
  statistic: F64s,
  expected: F64s,
  z: F64s,
  pval: F64s,
): void {
  for (let gene = from; gene < to; gene++) {
    const own = sumsOf(sums, gene);
    const deviation = Math.sqrt(own.variance);
    statistic[gene] = own.observed / own.weight;
    expected[gene] = own.mean / own.weight;
    z[gene] = (own.observed - own.mean) / deviation;
    pval[gene] = own.weight > 0 ? Math.exp(logSkewedTail(z[gene], own.third / (own.variance * deviation))) : NaN;
  }
}
