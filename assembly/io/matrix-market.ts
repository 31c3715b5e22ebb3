import { F64s, U8s, U32s } from "../span";
import { parseDecimal } from "./decimal";
import { Fragment } from "./fragments";
import { Fault, Report } from "./report";

const NEWLINE: u8 = 10;
const SPACE: u8 = 32;
const PERCENT: u8 = 37;

/** @inline */
function skipBlanks(start: usize): usize {
  let at = start;
  while (load<u8>(at) <= SPACE && load<u8>(at) !== NEWLINE) at++;
  return at;
}

/** The value of the first `count` characters of `word`, from 1 to 8, each a digit's value. @inline */
function joinDigits(word: u64, count: u32): u32 {
  let digits = word << (64 - 8 * count);
  digits = (digits * 10 + (digits >> 8)) & 0x00ff00ff00ff00ff;
  digits = (digits * 100 + (digits >> 16)) & 0x0000ffff0000ffff;
  return u32(digits * 10000 + (digits >> 32));
}

/** @inline */
function wholeAt(address: usize, count: u32): u32 {
  return joinDigits(load<u64>(address) & 0x0f0f0f0f0f0f0f0f, count);
}

/** Reads a line of `count` numbers in any notation. Returns the address of its newline, or 0 if it is no such line. */
function parseLine(start: usize, count: i32, numbers: F64s): usize {
  let at = start;
  for (let field = 0; field < count; field++) {
    const end = parseDecimal(at, numbers.from(field));
    if (end === at || load<u8>(end) > SPACE) return 0;
    at = skipBlanks(end);
  }
  return load<u8>(at) === NEWLINE ? at : 0;
}

/**
 * Parses lines of "row column value" into a fragment, and returns a `Fault`. The text ends with a newline. A pattern has
 * no values, and a symmetric matrix lists one triangle. `numbers` is scratch of three.
 * @kernel
 */
export function parseMatrixMarket(
  text: U8s,
  length: i32,
  pattern: bool,
  symmetric: bool,
  cellsAreRows: bool,
  numbers: F64s,
  fragment: U32s,
  report: F64s,
): i32 {
  const own = changetype<Fragment>(fragment);
  const found = changetype<Report>(report);
  const rows = cellsAreRows ? own.cells : own.genes;
  const columns = cellsAreRows ? own.genes : own.cells;
  const nRows = u32(cellsAreRows ? own.nCells : own.nGenes);
  const nColumns = u32(cellsAreRows ? own.nGenes : own.nCells);
  const values = own.values;
  const end = text.address(length);
  let size = 0;
  for (let at = text.address(); at < end; ) {
    // The usual line is three short whole numbers within 16 bytes, and is found without a loop over its characters.
    const characters = i8x16.sub(v128.load(at), i8x16.splat(48));
    let breaks = u32(i8x16.bitmask(i8x16.gt_u(characters, i8x16.splat(9))));
    const first = ctz(breaks | 0x10000);
    breaks &= breaks - 1;
    const second = ctz(breaks | 0x10000);
    const third = ctz((breaks & (breaks - 1)) | 0x10000);
    const shortFields = ((first - 1) | (second - first - 2) | (third - second - 2)) < 8;
    const separated = load<u8>(at + first) === SPACE && load<u8>(at + second) === SPACE;
    if (shortFields && separated && load<u8>(at + third) === NEWLINE && !pattern) {
      const row = wholeAt(at, first) - 1;
      const column = wholeAt(at + first + 1, second - first - 1) - 1;
      if (row < nRows && column < nColumns) {
        rows[size] = row;
        columns[size] = column;
        values[size++] = f64(i32(wholeAt(at + second + 1, third - second - 1)));
        at += third + 1;
        continue;
      }
    }

    at = skipBlanks(at);
    found.position = f64(at - text.address());
    if (load<u8>(at) === PERCENT || load<u8>(at) === NEWLINE) {
      while (load<u8>(at++) !== NEWLINE);
      continue;
    }
    numbers[2] = 1;
    const lineEnd = parseLine(at, pattern ? 2 : 3, numbers);
    if (lineEnd === 0) return Fault.Syntax;
    rows[size] = u32(numbers[0]) - 1;
    columns[size] = u32(numbers[1]) - 1;
    if (f64(u32(numbers[0])) !== numbers[0] || rows[size] >= nRows) {
      return cellsAreRows ? Fault.CellIndex : Fault.GeneIndex;
    }
    if (f64(u32(numbers[1])) !== numbers[1] || columns[size] >= nColumns) {
      return cellsAreRows ? Fault.GeneIndex : Fault.CellIndex;
    }
    values[size++] = numbers[2];
    at = lineEnd + 1;
  }

  found.lines = size;
  for (let k = 0, listed = symmetric ? size : 0; k < listed; k++) {
    if (rows[k] === columns[k]) continue;
    rows[size] = columns[k];
    columns[size] = rows[k];
    values[size++] = values[k];
  }
  own.finish(size, found);
  return Fault.None;
}
