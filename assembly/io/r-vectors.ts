// R's vectors: big-endian 32-bit integers, of which -2^31 is NA, and big-endian doubles.
import { F64s, U8s, U32s } from "../span";
import { Fragment } from "./fragments";
import { narrowValues, surveyValues } from "./narrow";
import { decodePieces } from "./pieces";
import { Fault, Report } from "./report";

/** Decodes `count` numbers, with NaN for NA. It may write one too many. @kernel */
export function decodeRNumbers(stored: U8s, count: i32, areDoubles: bool, values: F64s): void {
  if (areDoubles) {
    for (let k = 0; k < count; k += 2) {
      const bytes = stored.vector(8 * k);
      values.setVector(k, i8x16.shuffle(bytes, bytes, 7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8));
    }
    return;
  }
  const missing = f64x2.splat(f64(i32.MIN_VALUE));
  const nan = f64x2.splat(NaN);
  for (let k = 0; k < count; k += 2) {
    const bytes = v128.load64_zero(stored.address(4 * k));
    const pair = f64x2.convert_low_i32x4_s(i8x16.shuffle(bytes, bytes, 3, 2, 1, 0, 7, 6, 5, 4, 8, 8, 8, 8, 8, 8, 8, 8));
    values.setVector(k, v128.bitselect(nan, pair, f64x2.eq(pair, missing)));
  }
}

/** Narrows values in place, and says how in the report. @kernel */
export function narrowRNumbers(values: F64s, count: i32, report: F64s): void {
  const found = changetype<Report>(report);
  surveyValues(values, count, found);
  narrowValues(values, count, i32(found.storage));
}

/**
 * Adds each value to its column's sum, where `values` are the entries from `first` on and `offsets` has the columns'
 * starts. Starts at `column`, and returns the column to go on with.
 * @kernel
 */
export function addRColumnSums(
  values: F64s,
  count: i32,
  first: f64,
  offsets: F64s,
  column: i32,
  nColumns: i32,
  sums: F64s,
): i32 {
  let at = column;
  for (let k = 0; at < nColumns; at++) {
    const end = i32(min(offsets[at + 1] - first, f64(count)));
    let pair = f64x2.splat(0);
    for (; k + 1 < end; k += 2) pair = f64x2.add(pair, values.vector(k));
    sums[at] += f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1) + (k < end ? values[k++] : 0);
    if (k === count) break;
  }
  return at;
}

/** Makes a fragment of triplets, and returns a `Fault`. `indices` gets the cells and then the genes. @kernel */
export function decodeTripletFragment(
  pieces: U32s,
  nPieces: i32,
  scratch: U8s,
  size: i32,
  indices: U32s,
  fragment: U32s,
  report: F64s,
): i32 {
  const own = changetype<Fragment>(fragment);
  const found = changetype<Report>(report);
  if (!decodePieces(pieces, nPieces, indices, own.values, scratch)) return Fault.Corrupt;
  const genes = indices.from(size);
  for (let k = 0; k < size; k++) {
    if (indices[k] >= u32(own.nCells)) return found.fail(Fault.CellIndex, i32(indices[k]), i32(genes[k]), 0);
    if (genes[k] >= u32(own.nGenes)) return found.fail(Fault.GeneIndex, i32(indices[k]), i32(genes[k]), 0);
  }
  own.cells.copyFrom(indices, size);
  own.genes.copyFrom(genes, size);
  own.finish(size, found);
  return Fault.None;
}
