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

/** The swizzle that puts the characters from `start` up to `end` at the end of 8 bytes, after zeros. @inline */
function rightAligned(start: u32, end: u32): u64 {
  const shift = u64(64 - 8 * (end - start));
  return ((0x0706050403020100 + u64(start) * 0x0101010101010101) << shift) | ((u64(1) << shift) - 1);
}

/** Each four digits' value. @inline */
function joinFours(digits: v128): v128 {
  const pairs = i16x8.shr_u(i16x8.mul(digits, i16x8.splat(10 * 256 + 1)), 8);
  return i32x4.dot_i16x8_s(pairs, i32x4.splat((1 << 16) | 100));
}

/**
 * Reads lines of three short whole numbers from `start`, for as long as they have the shape of the first: fields that
 * end at `first`, `second` and `third`. Nothing then waits to learn where a line ends. Returns how many there were.
 */
function parseAlike(
  start: usize,
  end: usize,
  first: u32,
  second: u32,
  third: u32,
  rows: U32s,
  nRows: u32,
  columns: U32s,
  nColumns: u32,
  values: F64s,
): i32 {
  const zero = i8x16.splat(48);
  const nine = i8x16.splat(9);
  const inLine = i8x16.le_s(i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15), i8x16.splat(i8(third)));
  const indexPlaces = i64x2(rightAligned(0, first), rightAligned(first + 1, second));
  const valuePlaces = i64x2(rightAligned(second + 1, third), -1);
  const example = i8x16.sub(v128.load(start), zero);
  // Digits become 9 and all else stays as it is.
  const shape = i8x16.max_u(example, nine);
  let count = 0;
  for (let at = start; at < end; at += third + 1) {
    const characters = i8x16.sub(v128.load(at), zero);
    if (v128.any_true(v128.and(v128.xor(i8x16.max_u(characters, nine), shape), inLine))) break;
    const fours = i16x8.narrow_i32x4_s(
      joinFours(i8x16.swizzle(characters, indexPlaces)),
      joinFours(i8x16.swizzle(characters, valuePlaces)),
    );
    const numbers = i32x4.dot_i16x8_s(fours, i32x4.splat((1 << 16) | 10_000));
    const row = u32(i32x4.extract_lane(numbers, 0) - 1);
    const column = u32(i32x4.extract_lane(numbers, 1) - 1);
    if (row >= nRows || column >= nColumns) break;
    rows[count] = row;
    columns[count] = column;
    values[count++] = f64(i32x4.extract_lane(numbers, 2));
  }
  return count;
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
    if (shortFields && separated && third < 16 && load<u8>(at + third) === NEWLINE && !pattern) {
      const lines = parseAlike(
        at,
        end,
        first,
        second,
        third,
        rows.from(size),
        nRows,
        columns.from(size),
        nColumns,
        values.from(size),
      );
      size += lines;
      at += lines * (third + 1);
      if (lines > 0) continue;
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
