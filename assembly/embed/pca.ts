import { packedRow } from "../linalg/lanczos";
import { addScaled, mulAddF64x2 } from "../linalg/vector";
import { Bytes, F32s, F64s, I32s, U16s } from "../span";
import { Cells } from "../sparse/cells";
import { Scaling } from "./scaling";

// S, Q and B are as in scaling.ts.

/**
 * Writes a batch's rows of S at `offsets`, and indexes each chunk by gene: the pairs `geneStarts[g]` to
 * `geneStarts[g + 1]` of `tails` give, for each cell that has gene g, that entry and the end of the cell's row.
 * @kernel
 */
export function stageScaled(
  cells: Cells,
  scaling: Bytes,
  firstCell: i32,
  cellsPerChunk: i32,
  offsets: I32s,
  genes: U16s,
  values: F64s,
  geneStarts: I32s,
  tails: I32s,
): void {
  const nGenes = cells.nGenes;
  const starts = geneStarts.from((cells.first / cellsPerChunk) * (nGenes + 1));
  const cursors = starts.from(1);
  cursors.clear(nGenes);
  while (cells.next()) {
    changetype<Scaling>(scaling).apply(cells, firstCell + cells.index);
    const offset = offsets[cells.index];
    values.from(offset).copyFrom(cells.values, cells.size);
    for (let k = 0; k < cells.size; k++) {
      genes[offset + k] = u16(cells.genes[k]);
      cursors[cells.genes[k]] += 1;
    }
  }
  starts[0] = offsets[cells.first];
  for (let gene = 0, at = starts[0]; gene < nGenes; gene++) {
    const count = cursors[gene];
    cursors[gene] = at;
    at += count;
  }
  for (let cell = cells.first; cell < cells.end; cell++) {
    const end = offsets[cell + 1];
    for (let entry = offsets[cell]; entry < end; entry++) {
      const at = cursors[genes[entry]];
      cursors[genes[entry]] = at + 1;
      tails[2 * at] = entry;
      tails[2 * at + 1] = end;
    }
  }
}

/** row[first] and row[second] += the two lanes. @inline */
function addToPair(row: F64s, first: i32, second: i32, lanes: v128): void {
  const low = row.address(first);
  const high = row.address(second);
  const sums = f64x2.add(lanes, v128.load64_lane(high, v128.load64_zero(low), 1));
  v128.store64_lane(low, sums, 0);
  v128.store64_lane(high, sums, 1);
}

/**
 * Adds a staged batch's S' S to the rows `from` to `to` of the packed upper triangle. One thread owns a row and takes
 * the cells in order, so the row stays in cache and its sums do not depend on threads or batches.
 * @kernel
 */
export function accumulateGram(
  from: i32,
  to: i32,
  nGenes: i32,
  nChunks: i32,
  genes: U16s,
  values: F64s,
  geneStarts: I32s,
  tails: I32s,
  upper: F64s,
): void {
  for (let gene = from; gene < to; gene++) {
    const row = upper.from(packedRow(gene, nGenes));
    for (let chunk = 0; chunk < nChunks; chunk++) {
      const starts = geneStarts.from(chunk * (nGenes + 1) + gene);
      for (let at = starts[0], last = starts[1]; at < last; at++) {
        let entry = tails[2 * at];
        const end = tails[2 * at + 1];
        const factor = values[entry];
        const factors = f64x2.splat(factor);
        let ahead = load<u64>(genes.address(entry));
        for (; entry + 4 <= end; entry += 4) {
          // The next four columns are read ahead, so that no load waits for the address of a store.
          const columns = ahead;
          ahead = load<u64>(genes.address(entry + 4));
          const own = values.from(entry);
          addToPair(row, u16(columns), u16(columns >> 16), f64x2.mul(factors, own.vector(0)));
          addToPair(row, u16(columns >> 32), u16(columns >> 48), f64x2.mul(factors, own.vector(2)));
        }
        for (; entry < end; entry++) row[genes[entry]] += factor * values[entry];
      }
    }
  }
}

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
