// Pearson residuals r = (count - μ) / √max(μ + μ²/θ, floor), clipped on both sides. Their matrix is dense, but it is
// S + W F: F (nodes × genes) holds the residual of a zero at each node of the grid of depths (depth-grid.ts), W has
// each cell's four weights, and S is what a non-zero adds to that.
import { mulAddF64x2 } from "../linalg/vector";
import { expF64x2 } from "../math/exp-log";
import { Bytes, F64s, I32s, U32s } from "../span";
import { Cells } from "../sparse/cells";

/** Its methods work on two genes at a time. */
@unmanaged
export class Pearson {
  minVariance: f64;
  clip: f64;
  nGenes: i32;
  /** For each gene: the intercept, the slope for ln(total), and 1 / θ. */
  model: F64s;
  /** By cell: ln(total), and the place on the grid. */
  depths: F64s;
  firstNodes: I32s;
  weights: F64s;

  @inline
  means(first: i32, second: i32, depth: f64): v128 {
    const a = this.model.vector(3 * first);
    const b = this.model.vector(3 * second);
    return expF64x2(mulAddF64x2(f64x2.shuffle(a, b, 1, 3), f64x2.splat(depth), f64x2.shuffle(a, b, 0, 2)));
  }

  @inline
  variances(first: i32, second: i32, means: v128): v128 {
    return mulAddF64x2(f64x2.mul(means, means), f64x2(this.model[3 * first + 2], this.model[3 * second + 2]), means);
  }

  /** 1 / deviation. */
  @inline
  scales(first: i32, second: i32, means: v128): v128 {
    const variances = f64x2.pmax(this.variances(first, second, means), f64x2.splat(this.minVariance));
    return f64x2.div(f64x2.splat(1), f64x2.sqrt(variances));
  }

  @inline
  residuals(counts: v128, means: v128, scales: v128): v128 {
    const plain = f64x2.mul(f64x2.sub(counts, means), scales);
    return f64x2.pmin(f64x2.pmax(plain, f64x2.splat(-this.clip)), f64x2.splat(this.clip));
  }

  /** Turns the current cell's counts into its row of [S W]. The matrix has an empty gene for each node. */
  apply(cells: Cells, cell: i32): void {
    const depth = this.depths[cell];
    const genes = cells.genes;
    const values = cells.values;
    const size = depth === -Infinity ? 0 : cells.size;
    for (let k = 0; k < size; k += 2) {
      const second = genes[min(k + 1, size - 1)];
      const means = this.means(genes[k], second, depth);
      const scales = this.scales(genes[k], second, means);
      const ofZero = this.residuals(f64x2.splat(0), means, scales);
      values.setVector(k, f64x2.sub(this.residuals(values.vector(k), means, scales), ofZero));
    }
    for (let k = 0; k < 4; k++) {
      genes[size + k] = this.nGenes + this.firstNodes[cell] + k;
      values[size + k] = this.weights[4 * cell + k];
    }
    cells.size = size + 4;
  }
}

/** Fills in a Pearson at `pearson`, which has 64 bytes. @kernel */
export function openPearson(
  pearson: Bytes,
  minVariance: f64,
  clip: f64,
  nGenes: i32,
  model: F64s,
  depths: F64s,
  firstNodes: I32s,
  weights: F64s,
): void {
  const own = changetype<Pearson>(pearson);
  own.minVariance = minVariance;
  own.clip = clip;
  own.nGenes = nGenes;
  own.model = model;
  own.depths = depths;
  own.firstNodes = firstNodes;
  own.weights = weights;
}

/** The rows `from` to `to` of F. @kernel */
export function zeroResiduals(from: i32, to: i32, pearson: Bytes, nodes: F64s, out: F64s): void {
  const own = changetype<Pearson>(pearson);
  for (let node = from; node < to; node++) {
    const row = out.from(node * own.nGenes);
    for (let gene = 0; gene < own.nGenes; gene += 2) {
      const second = min(gene + 1, own.nGenes - 1);
      const means = own.means(gene, second, nodes[node]);
      const residuals = own.residuals(f64x2.splat(0), means, own.scales(gene, second, means));
      row[gene] = f64x2.extract_lane(residuals, 0);
      row[second] = f64x2.extract_lane(residuals, 1);
    }
  }
}

/** Each gene's (Σ r, Σ r²) as if all its counts were zero. @kernel */
export function zeroResidualSums(
  from: i32,
  to: i32,
  zeros: F64s,
  nGenes: i32,
  nNodes: i32,
  masses: F64s,
  sums: F64s,
): void {
  for (let node = 0; node < nNodes; node++) {
    for (let gene = from; gene < to; gene++) {
      const residual = zeros[node * nGenes + gene];
      sums.setVector(
        2 * gene,
        mulAddF64x2(masses.splat(node), f64x2(residual, residual * residual), sums.vector(2 * gene)),
      );
    }
  }
}

/** Adds what the non-zeros change in each gene's (Σ r, Σ r²). @kernel */
export function addResidualSums(cells: Cells, pearson: Bytes, sums: F64s): void {
  const own = changetype<Pearson>(pearson);
  while (cells.next()) {
    const depth = own.depths[cells.index];
    const genes = cells.genes;
    for (let k = 0, size = cells.size; k < size; k += 2) {
      const first = genes[k];
      const second = genes[min(k + 1, size - 1)];
      const means = own.means(first, second, depth);
      const scales = own.scales(first, second, means);
      const residuals = own.residuals(cells.values.vector(k), means, scales);
      const ofZero = own.residuals(f64x2.splat(0), means, scales);
      const change = f64x2.sub(residuals, ofZero);
      const squares = f64x2.mul(change, f64x2.add(residuals, ofZero));
      sums.setVector(2 * first, f64x2.add(sums.vector(2 * first), f64x2.shuffle(change, squares, 0, 2)));
      if (k + 1 < size)
        sums.setVector(2 * second, f64x2.add(sums.vector(2 * second), f64x2.shuffle(change, squares, 1, 3)));
    }
  }
}

/** Turns one gene's counts in all cells into residuals, without the grid. @kernel */
export function denseResiduals(pearson: Bytes, gene: i32, nCells: i32, values: F64s): void {
  const own = changetype<Pearson>(pearson);
  for (let cell = 0; cell < nCells; cell += 2) {
    const depths = own.depths.vector(cell);
    const means = expF64x2(mulAddF64x2(own.model.splat(3 * gene + 1), depths, own.model.splat(3 * gene)));
    const residuals = own.residuals(values.vector(cell), means, own.scales(gene, gene, means));
    const known = v128.and(residuals, f64x2.gt(depths, f64x2.splat(-Infinity)));
    values[cell] = f64x2.extract_lane(known, 0);
    if (cell + 1 < nCells) values[cell + 1] = f64x2.extract_lane(known, 1);
  }
}

/** Each gene's (μ, deviation) at one depth. A gene of slope 0 keeps the floor, and so keeps its counts. @kernel */
export function typicalMoments(pearson: Bytes, depth: f64, typical: F64s): void {
  const own = changetype<Pearson>(pearson);
  for (let gene = 0; gene < own.nGenes; gene++) {
    const means = own.means(gene, gene, depth);
    const floors = f64x2.splat(own.model[3 * gene + 1] === 0 ? own.minVariance : 0);
    const deviations = f64x2.sqrt(f64x2.pmax(own.variances(gene, gene, means), floors));
    typical.setVector(2 * gene, f64x2.shuffle(means, deviations, 0, 2));
  }
}

/** Adds zeros for those of the ascending `abundant` genes that the current cell lacks. Returns its new size. */
function listAbundantToo(cells: Cells, abundant: I32s, nAbundant: i32, genes: U32s, counts: F64s): i32 {
  let size = 0;
  for (let k = 0, next = 0; k < cells.size || next < nAbundant; size++) {
    const present = k < cells.size ? cells.genes[k] : i32.MAX_VALUE;
    const wanted = next < nAbundant ? abundant[next] : i32.MAX_VALUE;
    genes[size] = min(present, wanted);
    counts[size] = select<f64>(cells.values[k], 0, present <= wanted);
    k += i32(present <= wanted);
    next += i32(wanted <= present);
  }
  return size;
}

/**
 * Writes a chunk's corrected counts, max(0, round(μ* + r σ*)), as a sparse block, and returns the largest. `typical`
 * has μ* and σ*, which has no floor; r is not clipped.
 * A zero has r < 0, so it stays zero unless μ* > 1/2: only those genes, the `abundant`, are visited in
 * every cell. `counts` is scratch for a cell.
 * @kernel
 */
export function correctCounts(
  cells: Cells,
  pearson: Bytes,
  typical: F64s,
  abundant: I32s,
  nAbundant: i32,
  counts: F64s,
  offsets: U32s,
  genes: U32s,
  values: U32s,
): f64 {
  const own = changetype<Pearson>(pearson);
  let kept = 0;
  let largest: u32 = 0;
  offsets[0] = 0;
  while (cells.next()) {
    const depth = own.depths[cells.index];
    const listed = genes.from(kept);
    const size = depth === -Infinity ? 0 : listAbundantToo(cells, abundant, nAbundant, listed, counts);
    for (let k = 0; k < size; k += 2) {
      const first = i32(listed[k]);
      const second = i32(listed[min(k + 1, size - 1)]);
      const means = own.means(first, second, depth);
      const residuals = f64x2.mul(f64x2.sub(counts.vector(k), means), own.scales(first, second, means));
      const a = typical.vector(2 * first);
      const b = typical.vector(2 * second);
      counts.setVector(k, f64x2.nearest(mulAddF64x2(residuals, f64x2.shuffle(a, b, 1, 3), f64x2.shuffle(a, b, 0, 2))));
    }
    for (let k = 0; k < size; k++) {
      const count = u32(min(max(counts[k], 0), f64(u32.MAX_VALUE)));
      genes[kept] = listed[k];
      values[kept] = count;
      kept += i32(count > 0);
      largest = max(largest, count);
    }
    offsets[cells.index - cells.first + 1] = kept;
  }
  return largest;
}
