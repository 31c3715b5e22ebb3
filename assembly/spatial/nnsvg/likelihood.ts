// The likelihood of y ~ N(X β, σ² (exp(-φ d) + α I)), with β and σ² at their best for the given α and φ.
// Genes and the design's columns are rows of `nSpots` values, in the order of the process.
import { addScaled, dot, scale, sum } from "../../linalg/vector";
import { expF64x2 } from "../../math/exp-log";
import { F64s, I32s } from "../../span";
import { Genes } from "../../sparse/genes";
import { TILE } from "./neighbors";
import { findWeights, whiten } from "./whitening";

/** Leaves the part of `values` that is orthogonal to the orthonormal `basis`, and returns its sum of squares. */
function residualize(values: F64s, basis: F64s, rank: i32, step: i32, nSpots: i32): f64 {
  for (let k = 0; k < rank; k++) {
    const column = basis.from(k * step);
    addScaled(values, -dot(column, values, nSpots), column, nSpots);
  }
  return dot(values, values, nSpots);
}

/** -2 ln L for a residual sum of squares and a log determinant. @inline */
function deviance(squares: f64, logDeterminant: f64, nSpots: i32): f64 {
  return nSpots * (Math.log((2 * Math.PI * squares) / nSpots) + 1) + logDeterminant;
}

/**
 * Writes each gene's residuals from ordinary least squares on `basis`, which have the same likelihood as the gene.
 * `places` has each cell's place in the order, or -1. `summaries` gets four numbers a gene: its mean, its sum of squares
 * about the mean and about the fit, and the fit's deviance.
 * @kernel
 */
export function nnSvgResiduals(
  genes: Genes,
  places: I32s,
  nSpots: i32,
  basis: F64s,
  rank: i32,
  residuals: F64s,
  summaries: F64s,
): void {
  while (genes.next()) {
    const values = residuals.from(genes.index * nSpots);
    values.clear(nSpots);
    for (let k = 0; k < genes.size; k++) {
      const place = places[genes.cells[k]];
      if (place >= 0) values[place] = genes.values[k];
    }
    const summary = summaries.from(4 * genes.index);
    const mean = sum(values, nSpots) / nSpots;
    let squares = 0.0;
    for (let spot = 0; spot < nSpots; spot++) squares += (values[spot] - mean) * (values[spot] - mean);
    summary[0] = mean;
    summary[1] = squares;
    summary[2] = residualize(values, basis, rank, nSpots, nSpots);
    summary[3] = deviance(summary[2], 0, nSpots);
  }
}

/**
 * Turns `count` points (u, t) of the search into (α, φ) = (1e-8 + sinh²(u) / 50, exp t). That is a log scale for a large
 * α, on which a maximum at the edge, with no noise, is as smooth as any other.
 * @kernel
 */
export function nnSvgParameters(points: F64s, count: i32): void {
  for (let at = 0; at < 2 * count; at += 2) {
    const root = Math.sinh(points[at]);
    points[at] = 1e-8 + (root * root) / 50;
    points[at + 1] = Math.exp(points[at + 1]);
  }
}

/** The scratch that `nnSvgDeviances` needs. @kernel */
export function nnSvgScratchLength(nSpots: i32, size: i32, nDistances: i32, rank: i32): f64 {
  return f64(nSpots + TILE) * (size + rank + 1) + TILE * size * size + nDistances + 1;
}

/**
 * At each of some `parameters` (α, φ), the deviance and σ² of `nGenes` genes from `firstGenes[point]` on. The weights do
 * not depend on the gene, so further genes cost a twentieth of the first. `out` is points × `nGenes` × 2.
 * @kernel
 */
export function nnSvgDeviances(
  from: i32,
  to: i32,
  parameters: F64s,
  firstGenes: I32s,
  nGenes: i32,
  residuals: F64s,
  nSpots: i32,
  sets: I32s,
  size: i32,
  pairs: I32s,
  distances: F64s,
  nDistances: i32,
  basis: F64s,
  rank: i32,
  scratch: F64s,
  out: F64s,
): void {
  const step = (nSpots + TILE - 1) & -TILE;
  const weights = scratch;
  const whiteBasis = weights.from(step * size);
  const white = whiteBasis.from(step * rank);
  const lower = white.from(step);
  const correlations = lower.from(TILE * size * size);
  for (let point = from; point < to; point++) {
    const decay = f64x2.splat(-parameters[2 * point + 1]);
    for (let at = 0; at < nDistances; at += 2) {
      // Below exp(-100) a correlation is as good as 0, and its products would be slow subnormal numbers.
      const exponents = f64x2.mul(decay, distances.vector(at));
      correlations.setVector(at, v128.and(expF64x2(exponents), f64x2.gt(exponents, f64x2.splat(-100))));
    }
    const logDeterminant = findWeights(correlations, parameters[2 * point], pairs, size, nSpots, lower, weights);
    for (let k = 0; k < rank; k++) {
      const column = whiteBasis.from(k * step);
      whiten(basis.from(k * nSpots), sets, weights, size, nSpots, column);
      scale(column, 1 / Math.sqrt(residualize(column, whiteBasis, k, step, nSpots)), nSpots);
    }
    for (let gene = 0; gene < nGenes; gene++) {
      whiten(residuals.from((firstGenes[point] + gene) * nSpots), sets, weights, size, nSpots, white);
      const squares = residualize(white, whiteBasis, rank, step, nSpots);
      out[2 * (point * nGenes + gene)] = deviance(squares, logDeterminant, nSpots);
      out[2 * (point * nGenes + gene) + 1] = squares / nSpots;
    }
  }
}
