// A matrix's values as text. src/io/write/matrix-text.ts allots the room.
import { dtoa_buffered } from "util/number";
import { F64s, U8s, U32s } from "../span";
import { Cells } from "../sparse/cells";
import { Genes } from "../sparse/genes";
import { writeWhole } from "./number-text";

const NEWLINE: u8 = 10;
const SPACE: u8 = 32;
const ZERO: u32 = 48;

/** Digits, nearly always the fewest, that read back as the same float, of 32 bits if `single`. They come as UTF-16. */
function writeFraction(start: usize, value: f64, single: bool): usize {
  const length = single ? dtoa_buffered<f32>(start, f32(value)) : dtoa_buffered<f64>(start, value);
  for (let i: u32 = 0; i < length; i++) store<u8>(start + i, load<u8>(start + 2 * i));
  return start + length;
}

/** @inline */
function writeValue(start: usize, value: f64, single: bool): usize {
  return f64(u32(value)) === value ? writeWhole(start, u32(value)) : writeFraction(start, value, single);
}

/** Each zero with a delimiter before it. It may write 14 bytes too many. @inline */
function writeZeros(start: usize, count: i32, zeros: v128): usize {
  const end = start + 2 * count;
  for (let at = start; at < end; at += 16) v128.store(at, zeros);
  return end;
}

/** Writes a chunk's lines of "gene cell value", and returns their bytes. Indices start at `firstGene` and `firstCell`. @kernel */
export function formatMatrixMarket(cells: Cells, firstGene: i32, firstCell: i32, single: bool, text: U8s): i32 {
  let at = text.address();
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    if (cells.size === 0) continue;
    store<u8>(at, SPACE);
    const cellEnd = writeWhole(at + 1, firstCell + cells.index);
    store<u8>(cellEnd, SPACE);
    const cell = v128.load(at);
    const cellBytes = cellEnd + 1 - at;
    for (let k = 0, size = cells.size; k < size; k++) {
      at = writeWhole(at, firstGene + genes[k]);
      v128.store(at, cell);
      at = writeValue(at + cellBytes, values[k], single);
      store<u8>(at++, NEWLINE);
    }
  }
  return i32(at - text.address());
}

/** Every value of a row, zeros included, each after a delimiter, and then a newline. */
function writeRow(
  start: usize,
  width: i32,
  places: U32s,
  values: F64s,
  size: i32,
  delimiter: u32,
  single: bool,
): usize {
  const zeros = i16x8.splat(i16(delimiter | (ZERO << 8)));
  let at = start;
  let next = 0;
  for (let k = 0; k < size; k++) {
    at = writeZeros(at, places[k] - next, zeros);
    store<u8>(at, delimiter);
    at = writeValue(at + 1, values[k], single);
    next = places[k] + 1;
  }
  at = writeZeros(at, width - next, zeros);
  store<u8>(at, NEWLINE);
  return at + 1;
}

/** Writes a row for each cell of a chunk, and notes where each ends. @kernel */
export function formatCellRows(cells: Cells, delimiter: u32, single: bool, text: U8s, ends: U32s): void {
  let at = text.address();
  while (cells.next()) {
    at = writeRow(at, cells.nGenes, cells.genes.as<u32>(), cells.values, cells.size, delimiter, single);
    ends[cells.index - cells.first] = u32(at - text.address());
  }
}

/** Writes each gene's row from its place in `starts`, and notes where it ends. @kernel */
export function formatGeneRows(genes: Genes, delimiter: u32, single: bool, text: U8s, starts: U32s, ends: U32s): void {
  while (genes.next()) {
    const start = text.address(starts[genes.index]);
    const end = writeRow(start, genes.nCells, genes.cells.as<u32>(), genes.values, genes.size, delimiter, single);
    ends[genes.index] = u32(end - text.address());
  }
}
