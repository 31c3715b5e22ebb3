import { addScaled, dot } from "../linalg/vector";
import { Pearson } from "../preprocess/pearson";
import { Bytes, F64s, I32s } from "../span";
import { Cells } from "../sparse/cells";

// The scaled matrix Z (regressed, centred, divided by each gene's deviation, clipped above) is dense, but it is
// S - Q B', where S is sparse, Q (cells × terms) is an orthonormal basis of the intercept and the covariates, and
// B (genes × terms) holds each gene's coefficients over its deviation. Clipping z = s - fit caps s at clip + fit.
// For Pearson residuals, S is the [S W] of preprocess/pearson.ts, B is S' Q, and the residuals are Z [I; F].

@unmanaged
export class Scaling {
  clip: f64;
  nTerms: i32;
  /** Q, by cell. */
  design: F64s;
  /** B, by gene. */
  coefficients: F64s;
  /** The mean of a gene that has no zeros, else 0. Taking it off early keeps large means from cancelling. */
  shifts: F64s;
  /** 1 / deviation, or 0 for a constant gene. */
  factors: F64s;
  /** The least and greatest coefficient of each term. */
  ranges: F64s;
  /** Present when the matrix holds counts that stand for their residuals. */
  pearson: Bytes;

  /** Turns the current cell's values into its row of S. `cell` is its row in the design. */
  apply(cells: Cells, cell: i32): void {
    if (this.pearson.absent) this.standardize(cells, cell);
    else changetype<Pearson>(this.pearson).apply(cells, cell);
  }

  private standardize(cells: Cells, cell: i32): void {
    const nTerms = this.nTerms;
    const terms = this.design.from(cell * nTerms);
    if (this.mayClipZeros(terms)) listZerosToo(cells);
    const genes = cells.genes;
    const values = cells.values;
    let kept = 0;
    for (let k = 0, size = cells.size; k < size; k++) {
      const gene = genes[k];
      let ceiling = this.clip;
      for (let term = 0; term < nTerms; term++) ceiling += terms[term] * this.coefficients[gene * nTerms + term];
      let value = (values[k] - this.shifts[gene]) * this.factors[gene];
      if (value > ceiling) value = ceiling;
      genes[kept] = gene;
      values[kept] = value;
      kept += i32(value !== 0);
    }
    cells.size = kept;
  }

  /** With extreme covariates even a zero can lie far above its fit. */
  private mayClipZeros(terms: F64s): bool {
    let lowestFit = 0.0;
    for (let term = 0; term < this.nTerms; term++) {
      lowestFit += min(terms[term] * this.ranges[2 * term], terms[term] * this.ranges[2 * term + 1]);
    }
    return -lowestFit > this.clip;
  }
}

function listZerosToo(cells: Cells): void {
  let k = cells.size - 1;
  for (let gene = cells.nGenes - 1; gene >= 0; gene--) {
    cells.values[gene] = k >= 0 && cells.genes[k] === gene ? cells.values[k--] : 0;
    cells.genes[gene] = gene;
  }
  cells.size = cells.nGenes;
}

/** Adds X' Q to `sums` (genes × terms), where X is the matrix less `shifts`. @kernel */
export function projectOnDesign(cells: Cells, shifts: F64s, design: F64s, nTerms: i32, sums: F64s): void {
  while (cells.next()) {
    const terms = design.from(cells.index * nTerms);
    for (let k = 0; k < cells.size; k++) {
      const gene = cells.genes[k];
      addScaled(sums.from(gene * nTerms), cells.values[k] - shifts[gene], terms, nTerms);
    }
  }
}

/** Fills in a Scaling at `scaling`, which has 64 bytes. `ranges` is two zeros a term. @kernel */
export function openScaling(
  scaling: Bytes,
  clip: f64,
  nGenes: i32,
  nTerms: i32,
  design: F64s,
  coefficients: F64s,
  shifts: F64s,
  factors: F64s,
  ranges: F64s,
): void {
  for (let at = 0; at < nGenes * nTerms; at++) {
    const range = ranges.from(2 * (at % nTerms));
    range[0] = min(range[0], coefficients[at]);
    range[1] = max(range[1], coefficients[at]);
  }
  const own = changetype<Scaling>(scaling);
  own.clip = clip;
  own.nTerms = nTerms;
  own.design = design;
  own.coefficients = coefficients;
  own.shifts = shifts;
  own.factors = factors;
  own.ranges = ranges;
}

/** Fills in a Scaling of residuals. `coefficients` may be written later. @kernel */
export function openResidualScaling(
  scaling: Bytes,
  pearson: Bytes,
  nTerms: i32,
  design: F64s,
  coefficients: F64s,
  factors: F64s,
): void {
  const own = changetype<Scaling>(scaling);
  own.pearson = pearson;
  own.nTerms = nTerms;
  own.design = design;
  own.coefficients = coefficients;
  own.factors = factors;
}

/** Extends a vector x over genes to [x; F x]. @kernel */
export function extendToNodes(x: F64s, zeros: F64s, nNodes: i32, nGenes: i32): void {
  for (let node = 0; node < nNodes; node++) x[nGenes + node] = dot(zeros.from(node * nGenes), x, nGenes);
}

/** The transpose of `extendToNodes`: adds F' times the part of y over nodes to its part over genes. @kernel */
export function foldNodes(y: F64s, zeros: F64s, nNodes: i32, nGenes: i32): void {
  for (let node = 0; node < nNodes; node++) addScaled(y, y[nGenes + node], zeros.from(node * nGenes), nGenes);
}

/** Adds S' Q to `cross` (genes × terms) and the sum of squares of S to `squares`, and counts S's entries by cell. @kernel */
export function summarizeScaled(cells: Cells, scaling: Bytes, cross: F64s, squares: F64s, sizes: I32s): void {
  const own = changetype<Scaling>(scaling);
  const nTerms = own.nTerms;
  let total = 0.0;
  while (cells.next()) {
    own.apply(cells, cells.index);
    sizes[cells.index] = cells.size;
    const terms = own.design.from(cells.index * nTerms);
    for (let k = 0; k < cells.size; k++) {
      const value = cells.values[k];
      const sums = cross.from(cells.genes[k] * nTerms);
      for (let term = 0; term < nTerms; term++) sums[term] += value * terms[term];
      total += value * value;
    }
  }
  squares[0] += total;
}
