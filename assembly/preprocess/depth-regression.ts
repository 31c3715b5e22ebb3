// SCTransform's first step: count ~ NB(μ, θ) with ln μ = intercept + slope × depth, for one gene at a time.
import { dot, sum } from "../linalg/vector";
import { Bytes, F64s, I32s } from "../span";
import { Genes } from "../sparse/genes";
import { CountFit } from "../stats/count-fit";

const MIN_THETA: f64 = 1e-7;
/** Beyond this a gene counts as Poisson. */
const MAX_THETA: f64 = 1e6;
/** v1 stops its search for θ here. For nearly Poisson genes these limits set the result, so they are the original's. */
const THETA_STEPS = 9;
const THETA_TOLERANCE: f64 = 1.220703125e-4;

@unmanaged
class GeneFit extends CountFit {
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
    this.bracketTheta(MIN_THETA, MAX_THETA);
    let at = Math.log(start);
    for (let steps = 0, step = 1.0; steps < 60 && abs(step) > 1e-6; steps++) {
      const theta = Math.exp(at);
      this.differentiate(theta);
      this.adjust(theta);
      step = this.thetaStep(theta, at);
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
 * `scratch` has `countFitBytes`.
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
  fit.open(nNodes, nodes, masses);
  while (genes.next()) {
    fit.load(genes.cells, genes.values, genes.size, firstNodes, weights, genes.values);
    let theta: f64 = NaN;
    if (offset) theta = fit.fitWithOffset(genes.nCells);
    else if (fit.fitPoisson()) theta = fit.roughTheta(genes.nCells);
    thetas[genes.index] = max(theta, MIN_THETA);
    intercepts[genes.index] = fit.intercept;
    slopes[genes.index] = fit.slope * Math.LN10;
  }
}
