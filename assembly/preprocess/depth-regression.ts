// SCTransform's first step: count ~ NB(μ, θ) with ln μ = intercept + slope × depth, for one gene at a time.
// The likelihood is linear in the counts but for its gamma functions. So a gene is first reduced to its counts' mass
// at each node of the grid of depths (depth-grid.ts) and a tally of their values; iterations never visit the cells.
import { dot, sum } from "../linalg/vector";
import { expF64x2 } from "../math/exp-log";
import { digamma, trigamma } from "../math/gamma";
import { Bytes, F64s, I32s } from "../span";
import { Genes } from "../sparse/genes";

/** Whole counts up to here are tallied. Repeated in src/preprocess/sctransform/first-fits.ts. */
const TALLIED = 128;
const MIN_THETA: f64 = 1e-7;
/** Beyond this a gene counts as Poisson. */
const MAX_THETA: f64 = 1e6;
/** v1 stops its search for θ here. For nearly Poisson genes these limits set the result, so they are the original's. */
const THETA_STEPS = 9;
const THETA_TOLERANCE: f64 = 1.220703125e-4;

@unmanaged
class GeneFit {
  intercept: f64;
  slope: f64;
  /** The log-likelihood's derivative in θ, and minus its second derivative. */
  score: f64;
  information: f64;
  nNodes: i32;
  nodes: F64s;
  /** By node: the mass of cells, of counts and of squared counts, and the fitted mean. */
  cells: F64s;
  counts: F64s;
  squares: F64s;
  means: F64s;
  /** Entry j is the number of tallied counts above j. */
  above: F64s;
  largest: i32;
  /** Counts that are large or fractional. */
  others: F64s;
  nOthers: i32;

  load(genes: Genes, firstNodes: I32s, weights: F64s): void {
    this.counts.clear(this.nNodes);
    this.squares.clear(this.nNodes);
    this.above.clear(TALLIED);
    this.others = genes.values;
    this.nOthers = 0;
    this.largest = 0;
    for (let k = 0; k < genes.size; k++) {
      const count = genes.values[k];
      const lanes = f64x2.splat(count);
      for (let half = 0; half < 4; half += 2) {
        const node = firstNodes[genes.cells[k]] + half;
        const mass = f64x2.mul(lanes, weights.vector(4 * genes.cells[k] + half));
        this.counts.setVector(node, f64x2.add(this.counts.vector(node), mass));
        this.squares.setVector(node, f64x2.add(this.squares.vector(node), f64x2.mul(lanes, mass)));
      }
      if (count <= TALLIED && count === floor(count)) {
        this.above[i32(count) - 1] += 1;
        this.largest = max(this.largest, i32(count));
      } else {
        this.others[this.nOthers++] = count;
      }
    }
    for (let j = this.largest - 2; j >= 0; j--) this.above[j] += this.above[j + 1];
  }

  setLine(intercept: f64, slope: f64): void {
    this.intercept = intercept;
    this.slope = slope;
    for (let k = 0; k < this.nNodes; k += 2) {
      const linear = f64x2.add(f64x2.splat(intercept), f64x2.mul(f64x2.splat(slope), this.nodes.vector(k)));
      this.means.setVector(k, expF64x2(linear));
    }
  }

  /** The Poisson fit of the intercept for this slope. */
  matchTotal(slope: f64): void {
    this.setLine(0, slope);
    this.setLine(Math.log(sum(this.counts, this.nNodes) / dot(this.cells, this.means, this.nNodes)), slope);
  }

  /** Poisson regression by Newton's method on the slope. Where all depths are the same, it stays 1. */
  fitPoisson(): bool {
    const total = sum(this.counts, this.nNodes);
    const observed = dot(this.counts, this.nodes, this.nNodes) / total;
    this.matchTotal(1);
    for (let steps = 0; steps < 100; steps++) {
      let shift = 0.0;
      let spread = 0.0;
      for (let k = 0; k < this.nNodes; k++) {
        const share = (this.cells[k] * this.means[k]) / total;
        const gap = this.nodes[k] - observed;
        shift += share * gap;
        spread += share * gap * gap;
      }
      const variance = spread - shift * shift;
      if (!(variance > 1e-6)) return steps === 0;
      const step = min(max(-shift / variance, -1), 1);
      this.matchTotal(this.slope + step);
      if (abs(step) <= 1e-9) return true;
    }
    return false;
  }

  /** The negative binomial fit of the intercept, for the slope 1. */
  fitIntercept(theta: f64): void {
    for (let steps = 0, step = 1.0; steps < 50 && abs(step) > 1e-10; steps++) {
      let score = 0.0;
      let information = 0.0;
      for (let k = 0; k < this.nNodes; k++) {
        const mean = this.means[k];
        const shrink = 1 / (1 + mean / theta);
        score += (this.counts[k] - this.cells[k] * mean) * shrink;
        information += mean * (this.cells[k] + this.counts[k] / theta) * shrink * shrink;
      }
      step = min(max(score / information, -1), 1);
      this.setLine(this.intercept + step, 1);
    }
  }

  differentiate(theta: f64): void {
    let score = 0.0;
    let information = 0.0;
    for (let j = 0; j < this.largest; j++) {
      const inverse = 1 / (theta + j);
      score += this.above[j] * inverse;
      information += this.above[j] * inverse * inverse;
    }
    const first = digamma(theta);
    const second = trigamma(theta);
    for (let k = 0; k < this.nOthers; k++) {
      score += digamma(theta + this.others[k]) - first;
      information += second - trigamma(theta + this.others[k]);
    }
    for (let k = 0; k < this.nNodes; k++) {
      const mean = this.means[k];
      const inverse = 1 / (theta + mean);
      score += this.cells[k] * (mean * inverse - Math.log1p(mean / theta)) - this.counts[k] * inverse;
      information -= ((this.cells[k] * mean * mean) / theta + this.counts[k]) * inverse * inverse;
    }
    this.score = score;
    this.information = information;
  }

  /** Adds the derivatives of -ln(Σ μθ / (μ + θ)) / 2, which allows for the fitted intercept (Cox and Reid 1987). */
  adjust(theta: f64): void {
    let weight = 0.0;
    let first = 0.0;
    let second = 0.0;
    for (let k = 0; k < this.nNodes; k++) {
      const inverse = 1 / (theta + this.means[k]);
      const share = this.means[k] * inverse;
      weight += this.cells[k] * share * theta;
      first += this.cells[k] * share * share;
      second -= 2 * this.cells[k] * share * share * inverse;
    }
    this.score -= first / weight / 2;
    this.information += (second / weight - (first / weight) * (first / weight)) / 2;
  }

  /** v1: a few of Newton's steps from n / Σ (count / μ - 1)². */
  roughTheta(nCells: f64): f64 {
    let squares = nCells;
    for (let k = 0; k < this.nNodes; k++) {
      squares += (this.squares[k] / this.means[k] - 2 * this.counts[k]) / this.means[k];
    }
    let theta = nCells / squares;
    for (let steps = 0, step = 1.0; steps < THETA_STEPS && abs(step) > THETA_TOLERANCE; steps++) {
      theta = abs(theta);
      this.differentiate(theta);
      step = this.score / this.information;
      theta += step;
    }
    return theta;
  }

  /** v2: the adjusted likelihood's maximum, by Newton's method in ln θ inside a shrinking bracket. */
  adjustedTheta(start: f64): f64 {
    let low = Math.log(MIN_THETA);
    let high = Math.log(MAX_THETA);
    let at = Math.log(start);
    for (let steps = 0, step = 1.0; steps < 60 && abs(step) > 1e-6; steps++) {
      const theta = Math.exp(at);
      this.differentiate(theta);
      this.adjust(theta);
      if (this.score > 0) low = at;
      else high = at;
      step = this.score / (theta * this.information - this.score);
      if (!(at + step >= low && at + step <= high)) step = (low + high) / 2 - at;
      at += step;
    }
    return Math.exp(at) > 0.99 * MAX_THETA ? Infinity : Math.exp(at);
  }

  /** v2, where the depth is an offset. θ is infinite if it is over 1,000 times its estimate by moments. */
  fitWithOffset(nCells: f64): f64 {
    const mean = sum(this.counts, this.nNodes) / nCells;
    const variance = (sum(this.squares, this.nNodes) - nCells * mean * mean) / (nCells - 1);
    const byMoments = (mean * mean) / (variance - mean);
    const start = byMoments > 0 ? min(max(byMoments, 1e-3), 1e3) : 1e3;
    this.matchTotal(1);
    this.fitIntercept(start);
    const theta = this.adjustedTheta(start);
    this.fitIntercept(theta);
    return byMoments / theta < 1e-3 ? Infinity : theta;
  }
}

/**
 * Fits each gene, with the slope fixed at 1 if `offset`. A fit that does not converge gives NaN. `nNodes` is even, and
 * `scratch` has 128 bytes and then 3 × nNodes + TALLIED numbers.
 * @kernel
 */
export function regressOnDepth(
  genes: Genes,
  offset: bool,
  nNodes: i32,
  nodes: F64s,
  masses: F64s,
  firstNodes: I32s,
  weights: F64s,
  scratch: Bytes,
  thetas: F64s,
  intercepts: F64s,
  slopes: F64s,
): void {
  const fit = changetype<GeneFit>(scratch);
  fit.nNodes = nNodes;
  fit.nodes = nodes;
  fit.cells = masses;
  fit.counts = scratch.from(128).as<f64>();
  fit.squares = fit.counts.from(nNodes);
  fit.means = fit.squares.from(nNodes);
  fit.above = fit.means.from(nNodes);
  while (genes.next()) {
    fit.load(genes, firstNodes, weights);
    let theta: f64 = NaN;
    if (offset) theta = fit.fitWithOffset(genes.nCells);
    else if (fit.fitPoisson()) theta = fit.roughTheta(genes.nCells);
    thetas[genes.index] = max(theta, MIN_THETA);
    intercepts[genes.index] = fit.intercept;
    slopes[genes.index] = fit.slope * Math.LN10;
  }
}
