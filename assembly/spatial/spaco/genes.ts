// Genes as SPACO sees them: a layer's values, or with a `pearson` model the residuals of its counts.
import { addScaled, dot, mulAddF32x4, sum } from "../../linalg/vector";
import { denseResiduals } from "../../preprocess/pearson";
import { Bytes, F32s, F64s, I32s } from "../../span";
import { Genes } from "../../sparse/genes";

/** A deviation under this share of the mean is rounding. */
const CONSTANT: f64 = 1e-12;

function densify(genes: Genes, pearson: Bytes, out: F64s): void {
  out.clear(genes.nCells);
  for (let k = 0; k < genes.size; k++) out[genes.cells[k]] = genes.values[k];
  if (!pearson.absent) denseResiduals(pearson, genes.index, genes.nCells, out);
}

function shiftAndScale(values: F64s, length: i32, shift: f64, factor: f64): void {
  const shifts = f64x2.splat(shift);
  const factors = f64x2.splat(factor);
  let at = 0;
  for (; at + 2 <= length; at += 2) values.setVector(at, f64x2.mul(f64x2.sub(values.vector(at), shifts), factors));
  if (at < length) values[at] = (values[at] - shift) * factor;
}

/** Centres a gene, and notes its mean and one over its deviation, or 0 if it is constant. */
function centerGene(values: F64s, nSpots: i32, gene: i32, means: F64s, factors: F64s): void {
  const mean = sum(values, nSpots) / nSpots;
  shiftAndScale(values, nSpots, mean, 1);
  const deviation = Math.sqrt(dot(values, values, nSpots) / (nSpots - 1));
  means[gene] = mean;
  factors[gene] = deviation > CONSTANT * abs(mean) ? 1 / deviation : 0;
}

/** What `standardizeGenes` needs for a batch of these spots. @kernel */
export function standardizingFactors(genes: Genes, pearson: Bytes, dense: F64s, means: F64s, factors: F64s): void {
  while (genes.next()) {
    densify(genes, pearson, dense);
    centerGene(dense, genes.nCells, genes.index, means, factors);
  }
}

/** (value - mean) × factor, as genes × spots. With `measure`, both come from these spots. @kernel */
export function standardizeGenes(
  genes: Genes,
  pearson: Bytes,
  measure: bool,
  means: F64s,
  factors: F64s,
  out: F64s,
): void {
  while (genes.next()) {
    const own = out.from(genes.index * genes.nCells);
    densify(genes, pearson, own);
    if (measure) centerGene(own, genes.nCells, genes.index, means, factors);
    shiftAndScale(own, genes.nCells, measure ? 0 : means[genes.index], factors[genes.index]);
  }
}

/** |U'x|² from the non-zeros of x, four spots to each pass over `sums`. The rows of U are `width` long, a multiple of 4. */
function capturedSquares(spots: I32s, x: F64s, size: i32, whitened: F32s, width: i32, sums: F32s): f64 {
  sums.clear(width);
  for (let k = 0; k < size; k += 4) {
    const a = whitened.from(spots[k] * width);
    const b = whitened.from(spots[min(k + 1, size - 1)] * width);
    const c = whitened.from(spots[min(k + 2, size - 1)] * width);
    const d = whitened.from(spots[min(k + 3, size - 1)] * width);
    const timesA = f32x4.splat(f32(x[spots[k]]));
    const timesB = f32x4.splat(k + 1 < size ? f32(x[spots[k + 1]]) : 0);
    const timesC = f32x4.splat(k + 2 < size ? f32(x[spots[k + 2]]) : 0);
    const timesD = f32x4.splat(k + 3 < size ? f32(x[spots[k + 3]]) : 0);
    for (let at = 0; at < width; at += 4) {
      const first = mulAddF32x4(timesA, a.vector(at), f32x4.mul(timesB, b.vector(at)));
      const second = mulAddF32x4(timesC, c.vector(at), f32x4.mul(timesD, d.vector(at)));
      sums.setVector(at, f32x4.add(sums.vector(at), f32x4.add(first, second)));
    }
  }
  let squares = 0.0;
  for (let at = 0; at < width; at++) squares += f64(sums[at]) * sums[at];
  return squares;
}

/**
 * For each centred gene g: B'g into `products`, where B is `basis` (spots × `nColumns`, centred), and (g'g, g'Ag, |U'g|²)
 * into `squares`. A is the graph, whose weights add up to 1, and U is `whitened` (centred, and optional). Only non-zeros
 * are visited, but residuals have no zeros: `everySpot` lists 0 to n - 1 for them.
 * @kernel
 */
export function spacoGeneProducts(
  genes: Genes,
  pearson: Bytes,
  everySpot: I32s,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  basis: F64s,
  nColumns: i32,
  whitened: F32s,
  width: i32,
  dense: F64s,
  sums: F32s,
  products: F64s,
  squares: F64s,
): void {
  const nSpots = genes.nCells;
  while (genes.next()) {
    densify(genes, pearson, dense);
    const mean = sum(dense, nSpots) / nSpots;
    // A gene without zeros is centred outright, since its mean may dwarf its spread.
    const isFull = !pearson.absent || genes.size === nSpots;
    if (isFull) shiftAndScale(dense, nSpots, mean, 1);
    const left = isFull ? 0 : mean;
    const spots = isFull ? everySpot : genes.cells;
    const size = isFull ? nSpots : genes.size;
    let linked = left * left;
    for (let k = 0; k < size; k++) {
      const spot = spots[k];
      let around = 0.0;
      for (let edge = offsets[spot], end = offsets[spot + 1]; edge < end; edge++)
        around += weights[edge] * (dense[targets[edge]] - 2 * left);
      linked += dense[spot] * around;
      addScaled(products.from(genes.index * nColumns), dense[spot], basis.from(spot * nColumns), nColumns);
    }
    const own = squares.from(3 * genes.index);
    own[0] = dot(dense, dense, nSpots) - nSpots * left * left;
    own[1] = linked;
    if (!whitened.absent) own[2] = capturedSquares(spots, dense, size, whitened, width, sums);
  }
}
