import { packedRow } from "../linalg/lanczos";
import { mulAddF64x2, sumF64x2 } from "../linalg/vector";
import { F32s, F64s, I32s, U8s, U16s } from "../span";

// The leverage of a row a of A is a (A'A)⁻¹ a'. With the inverse at hand, it is a sum over pairs of the row's non-zeros.

/**
 * Writes the lower triangle of a packed A'A, with the diagonal raised by the share `ridge`. A gene that is not `kept`
 * becomes a row of the identity.
 * @kernel
 */
export function gramOfKeptGenes(from: i32, to: i32, upper: F64s, size: i32, kept: U8s, ridge: f64, out: F64s): void {
  for (let gene = from; gene < to; gene++) {
    const row = out.from(gene * size);
    for (let other = 0; other < gene; other++)
      row[other] = kept[gene] && kept[other] ? upper[packedRow(other, size) + gene] : 0;
    row[gene] = kept[gene] ? upper[packedRow(gene, size) + gene] * (1 + ridge) : 1;
  }
}

/**
 * For each entry a_g of a batch that `stageScaled` wrote with no common genes, the term a_g (M_gg a_g + 2 Σ M_gh a_h) over the cell's later
 * genes h, where M is `inverse`. Going gene by gene keeps one row of M in cache, where cell by cell would read all of it.
 * @kernel
 */
export function leverageTerms(
  from: i32,
  to: i32,
  nGenes: i32,
  nChunks: i32,
  genes: U16s,
  values: F64s,
  rankStarts: I32s,
  tails: I32s,
  inverse: F64s,
  terms: F64s,
): void {
  for (let gene = from; gene < to; gene++) {
    const row = inverse.from(gene * nGenes);
    for (let chunk = 0; chunk < nChunks; chunk++) {
      const starts = rankStarts.from(chunk * (nGenes + 1) + gene);
      for (let at = starts[0], last = starts[1]; at < last; at++) {
        const own = tails[2 * at];
        const later = sparseDot(row, genes.from(own + 1), values.from(own + 1), tails[2 * at + 1] - own - 1);
        terms[own] = values[own] * (row[gene] * values[own] + 2 * later);
      }
    }
  }
}

/** @inline */
function pairAt(row: F64s, first: i32, second: i32): v128 {
  return v128.load64_lane(row.address(second), v128.load64_zero(row.address(first)), 1);
}

/** Σ row[genes[k]] × values[k] @inline */
function sparseDot(row: F64s, genes: U16s, values: F64s, size: i32): f64 {
  let low = f64x2.splat(0);
  let high = low;
  let k = 0;
  for (; k + 4 <= size; k += 4) {
    const four = genes.from(k);
    low = mulAddF64x2(pairAt(row, four[0], four[1]), values.vector(k), low);
    high = mulAddF64x2(pairAt(row, four[2], four[3]), values.vector(k + 2), high);
  }
  let total = sumF64x2(f64x2.add(low, high));
  for (; k < size; k++) total += row[genes[k]] * values[k];
  return total;
}

/** Adds up each cell's terms. @kernel */
export function sumLeverageTerms(nCells: i32, offsets: I32s, terms: F64s, out: F64s): void {
  for (let cell = 0; cell < nCells; cell++) {
    let total = 0.0;
    for (let entry = offsets[cell]; entry < offsets[cell + 1]; entry++) total += terms[entry];
    out[cell] = total;
  }
}

/** Each cell's sum of squares in the left singular vectors, which are cells × rank. @kernel */
export function leverageOfVectors(from: i32, to: i32, vectors: F32s, rank: i32, out: F64s): void {
  for (let cell = from; cell < to; cell++) {
    const own = vectors.from(cell * rank);
    let total = 0.0;
    for (let k = 0; k < rank; k++) total += f64(own[k]) * f64(own[k]);
    out[cell] = total;
  }
}
