// Products of the scaled matrix Z = S - Q B' (scaling.ts) with P, some of its columns permuted, for jackstraw.ts.
import { packedRow } from "../linalg/lanczos";
import { addScaled } from "../linalg/vector";
import { Random, Stream } from "../math/random";
import { Bytes, F32s, F64s } from "../span";
import { Cells } from "../sparse/cells";
import { Scaling } from "./scaling";

/** Permutes the columns `from` to `to` of P (cells × width). Column j draws from the stream of item `first` + j. @kernel */
export function permuteColumns(
  from: i32,
  to: i32,
  stream: Stream,
  first: i32,
  nCells: i32,
  width: i32,
  columns: F32s,
  scratch: F32s,
): void {
  for (let column = from; column < to; column++) {
    Random.start(stream, first + column);
    for (let cell = 0; cell < nCells; cell++) {
      const other = Random.below(cell + 1);
      scratch[cell] = scratch[other];
      scratch[other] = columns[cell * width + column];
    }
    for (let cell = 0; cell < nCells; cell++) columns[cell * width + column] = scratch[cell];
  }
}

/**
 * Adds S'P to `sums` (genes × width), Q'P to `termSums`, and to `own` (width × size) each column's products with those
 * of its replicate, which has `size` of them. `row` is scratch for a row of P.
 * @kernel
 */
export function crossWithColumns(
  cells: Cells,
  scaling: Bytes,
  columns: F32s,
  width: i32,
  size: i32,
  row: F64s,
  sums: F64s,
  termSums: F64s,
  own: F64s,
): void {
  const scaled = changetype<Scaling>(scaling);
  while (cells.next()) {
    scaled.apply(cells, cells.index);
    for (let j = 0; j < width; j++) row[j] = columns[cells.index * width + j];
    for (let k = 0; k < cells.size; k++) addScaled(sums.from(cells.genes[k] * width), cells.values[k], row, width);
    for (let term = 0; term < scaled.nTerms; term++) {
      addScaled(termSums.from(term * width), scaled.design[cells.index * scaled.nTerms + term], row, width);
    }
    for (let j = 0; j < width; j++) addScaled(own.from(j * size), row[j], row.from(j - (j % size)), size);
  }
}

/** Turns the rows `from` to `to` of S'P into those of Z'P = S'P - B Q'P. @kernel */
export function centerCross(from: i32, to: i32, scaling: Bytes, width: i32, termSums: F64s, sums: F64s): void {
  const scaled = changetype<Scaling>(scaling);
  for (let gene = from; gene < to; gene++) {
    for (let term = 0; term < scaled.nTerms; term++) {
      addScaled(
        sums.from(gene * width),
        -scaled.coefficients[gene * scaled.nTerms + term],
        termSums.from(term * width),
        width,
      );
    }
  }
}

/** The rows `from` to `to` of Z'Z = S'S + B B' - C B' - B C', from the packed triangle of S'S and C = S'Q. @kernel */
export function unpackGram(from: i32, to: i32, scaling: Bytes, upper: F64s, cross: F64s, size: i32, out: F64s): void {
  const nTerms = changetype<Scaling>(scaling).nTerms;
  const b = changetype<Scaling>(scaling).coefficients;
  for (let i = from; i < to; i++) {
    for (let j = 0; j < size; j++) {
      let value = upper[packedRow(min(i, j), size) + max(i, j)];
      for (let left = i * nTerms, right = j * nTerms; left < (i + 1) * nTerms; left++, right++) {
        value += b[left] * (b[right] - cross[right]) - cross[left] * b[right];
      }
      out[i * size + j] = value;
    }
  }
}
