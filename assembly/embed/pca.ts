import { addScaled, mulAddF64x2 } from "../linalg/vector";
import { Bytes, F32s, F64s } from "../span";
import { Cells } from "../sparse/cells";
import { Scaling } from "./scaling";

// S, Q and B are as in scaling.ts.

/** y += S' S x, for when there are too many genes to hold S' S. @kernel */
export function scaledGramProduct(cells: Cells, scaling: Bytes, x: F64s, y: F64s): void {
  while (cells.next()) {
    changetype<Scaling>(scaling).apply(cells, cells.index);
    const genes = cells.genes;
    const values = cells.values;
    const size = cells.size;
    let projection = 0.0;
    for (let k = 0; k < size; k++) projection += values[k] * x[genes[k]];
    for (let k = 0; k < size; k++) y[genes[k]] += projection * values[k];
  }
}

/** y += (B B' - C B' - B C') x with C = S' Q, which turns S' S x into Z' Z x. @kernel */
export function centerGramProduct(scaling: Bytes, nGenes: i32, cross: F64s, x: F64s, y: F64s): void {
  const nTerms = changetype<Scaling>(scaling).nTerms;
  const coefficients = changetype<Scaling>(scaling).coefficients;
  for (let term = 0; term < nTerms; term++) {
    let alongB = 0.0;
    let alongC = 0.0;
    for (let gene = 0, at = term; gene < nGenes; gene++, at += nTerms) {
      alongB += coefficients[at] * x[gene];
      alongC += cross[at] * x[gene];
    }
    for (let gene = 0, at = term; gene < nGenes; gene++, at += nTerms) {
      y[gene] += coefficients[at] * (alongB - alongC) - cross[at] * alongB;
    }
  }
}

/** Transposes components × genes into `loadings` (genes × components), and adds B' V to `centers` (terms × components). @kernel */
export function prepareLoadings(
  scaling: Bytes,
  nGenes: i32,
  components: i32,
  vectors: F64s,
  loadings: F64s,
  centers: F64s,
): void {
  const own = changetype<Scaling>(scaling);
  for (let gene = 0; gene < nGenes; gene++) {
    const row = loadings.from(gene * components);
    // A constant gene's loading is zero but for rounding.
    for (let component = 0; component < components; component++) {
      row[component] = own.factors[gene] > 0 ? vectors[component * nGenes + gene] : 0;
    }
    for (let term = 0; term < own.nTerms; term++) {
      addScaled(centers.from(term * components), own.coefficients[gene * own.nTerms + term], row, components);
    }
  }
}

/** Scores = S V - Q (B' V), ten components at a time in registers. `row` is scratch with ten to spare. @kernel */
export function projectScaled(
  cells: Cells,
  scaling: Bytes,
  components: i32,
  loadings: F64s,
  centers: F64s,
  row: F64s,
  scores: F32s,
): void {
  const own = changetype<Scaling>(scaling);
  while (cells.next()) {
    own.apply(cells, cells.index);
    const genes = cells.genes;
    const values = cells.values;
    for (let first = 0; first < components; first += 10) {
      let a = f64x2.splat(0);
      let b = a;
      let c = a;
      let d = a;
      let e = a;
      for (let k = 0, size = cells.size; k < size; k++) {
        const value = values.splat(k);
        const loading = loadings.from(genes[k] * components + first);
        a = mulAddF64x2(value, loading.vector(0), a);
        b = mulAddF64x2(value, loading.vector(2), b);
        c = mulAddF64x2(value, loading.vector(4), c);
        d = mulAddF64x2(value, loading.vector(6), d);
        e = mulAddF64x2(value, loading.vector(8), e);
      }
      row.setVector(first, a);
      row.setVector(first + 2, b);
      row.setVector(first + 4, c);
      row.setVector(first + 6, d);
      row.setVector(first + 8, e);
    }
    for (let term = 0; term < own.nTerms; term++) {
      addScaled(row, -own.design[cells.index * own.nTerms + term], centers.from(term * components), components);
    }
    const out = scores.from(cells.index * components);
    for (let component = 0; component < components; component++) out[component] = f32(row[component]);
  }
}
