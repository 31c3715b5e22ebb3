// One gene's counts under count ~ NB(μ, θ), with ln μ = intercept + slope × depth. The likelihood is linear in the
// counts but for its gamma functions. So they are first reduced to their mass at each node of a grid of depths
// (preprocess/depth-grid.ts) and a tally of their values; iterations never visit the cells.
import { dot, sum } from "../linalg/vector";
import { expF64x2 } from "../math/exp-log";
import { digamma, logBeta, trigamma } from "../math/gamma";
import { Bytes, F64s, I32s } from "../span";

/** Whole counts up to here are tallied. */
const TALLIED = 128;
const HEADER_BYTES = 128;

@unmanaged
export class CountFit {
  intercept: f64;
  slope: f64;
  /** The log-likelihood's derivative in θ, and minus its second derivative. */
  score: f64;
  information: f64;
  /** The best ln θ lies between these. */
  low: f64;
  high: f64;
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

  /** Lays out the arrays in the bytes that follow the fit. `nNodes` is even. */
  open(nNodes: i32, nodes: F64s, cells: F64s): void {
    this.nNodes = nNodes;
    this.nodes = nodes;
    this.cells = cells;
    this.counts = changetype<Bytes>(this).from(HEADER_BYTES).as<f64>();
    this.squares = this.counts.from(nNodes);
    this.means = this.squares.from(nNodes);
    this.above = this.means.from(nNodes);
  }

  /** Takes in `size` non-zeros. `others` has room for as many, and may be `values` itself. */
  load(cells: I32s, values: F64s, size: i32, firstNodes: I32s, weights: F64s, others: F64s): void {
    this.counts.clear(this.nNodes);
    this.squares.clear(this.nNodes);
    this.above.clear(TALLIED);
    this.others = others;
    this.nOthers = 0;
    this.largest = 0;
    for (let k = 0; k < size; k++) {
      const count = values[k];
      const lanes = f64x2.splat(count);
      for (let half = 0; half < 4; half += 2) {
        const node = firstNodes[cells[k]] + half;
        const mass = f64x2.mul(lanes, weights.vector(4 * cells[k] + half));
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

  bracketTheta(lowest: f64, highest: f64): void {
    this.low = Math.log(lowest);
    this.high = Math.log(highest);
  }

  /** Narrows the bracket by the score at `at` = ln θ. Gives Newton's step in ln θ, or else the one to its middle. */
  thetaStep(theta: f64, at: f64): f64 {
    if (this.score > 0) this.low = at;
    else this.high = at;
    const step = this.score / (theta * this.information - this.score);
    return at + step >= this.low && at + step <= this.high ? step : (this.low + this.high) / 2 - at;
  }

  /** With all constants. Γ(y + θ) / (Γ(θ) θ^y y!) is the product of (1 + j / θ) / (j + 1) over j < y. */
  logLikelihood(theta: f64): f64 {
    let total = 0.0;
    for (let j = 0; j < this.largest; j++) total += this.above[j] * Math.log((1 + j / theta) / (j + 1));
    for (let k = 0; k < this.nOthers; k++) {
      const count = this.others[k];
      total -= logBeta(count, theta) + Math.log(count) + count * Math.log(theta);
    }
    for (let k = 0; k < this.nNodes; k++) {
      total += this.counts[k] * (this.intercept + this.slope * this.nodes[k]);
      total -= (this.counts[k] + theta * this.cells[k]) * Math.log1p(this.means[k] / theta);
    }
    return total;
  }
}

/** The bytes that a fit on `nNodes` nodes needs. @kernel */
export function countFitBytes(nNodes: i32): i32 {
  return HEADER_BYTES + 8 * (3 * nNodes + TALLIED);
}
