// The numbers of a delimited table. `scratch` has nine floats.
import { F64s, U8s, U32s } from "../span";
import { finishSparse } from "./blocks";
import { parseDecimal } from "./decimal";
import { Fragment } from "./fragments";
import { Fault, Report } from "./report";

const NEWLINE: u32 = 10;
const RETURN: u32 = 13;
const SPACE: u32 = 32;
const QUOTE: u32 = 34;
const POINT: u32 = 46;
const ZERO: u32 = 48;
/** No number is longer. `scratch` has room for that, and then for a float. */
const MAX_NUMBER_BYTES = 56;
const SCRATCH_FLOAT = 8;

/** @inline */
function byteAt(address: usize): u32 {
  return u32(load<u8>(address));
}

/** @inline */
function isDigit(address: usize): bool {
  return byteAt(address) - ZERO < 10;
}

function skipPadding(start: usize, delimiter: u32): usize {
  let at = start;
  while (byteAt(at) <= SPACE && byteAt(at) !== NEWLINE && (byteAt(at) !== delimiter || delimiter === SPACE)) at++;
  return at;
}

/** The bytes of a mark between thousands: a point or comma, an apostrophe, or a space of any kind. Else 0. */
function thousandsMark(at: usize, decimal: u32, delimiter: u32): i32 {
  const byte = byteAt(at);
  if (byte === decimal || byte === delimiter) return 0;
  if (byte === POINT || byte === 44 || byte === 39 || byte === SPACE || byte === 0xa0) return 1;
  if (load<u16>(at) === 0xa0c2) return 2;
  const three = load<u32>(at) & 0xffffff;
  return three === 0xaf80e2 || three === 0x8980e2 || three === 0x9980e2 ? 3 : 0;
}

/** Reads a finite number in any notation into `scratch[SCRATCH_FLOAT]`. Returns the address after it, or 0. */
function parseField(start: usize, delimiter: u32, decimal: u32, scratch: F64s): usize {
  const isQuoted = byteAt(start) === QUOTE;
  const stop = isQuoted ? QUOTE : delimiter;
  const plain = scratch.as<u8>();
  let at = isQuoted ? skipPadding(start + 1, stop) : start;
  let length = 0;
  // The digits since the last mark between thousands, or -1 once the whole part has ended.
  let run = 0;
  for (; length < MAX_NUMBER_BYTES; at++) {
    const mark = run > 0 && run <= 3 && plain[0] !== ZERO ? thousandsMark(at, decimal, stop) : 0;
    if (mark > 0 && isDigit(at + mark) && isDigit(at + mark + 1) && isDigit(at + mark + 2) && !isDigit(at + mark + 3)) {
      at += mark;
      run = 0;
    }
    const byte = byteAt(at);
    if (byte <= SPACE || byte === stop) break;
    if (byte === POINT && decimal !== POINT) return 0;
    if (run >= 0 && isDigit(at)) run++;
    else if (length > 0 || byte === decimal) run = -1;
    plain[length++] = u8(byte === decimal ? POINT : byte);
  }
  plain[length] = 0;
  const end = parseDecimal(plain.address(), scratch.from(SCRATCH_FLOAT));
  if (length === 0 || end !== plain.address(length) || !isFinite(scratch[SCRATCH_FLOAT])) return 0;
  if (!isQuoted) return at;
  at = skipPadding(at, stop);
  return byteAt(at) === QUOTE ? at + 1 : 0;
}

/**
 * Parses `nValues` numbers from each of `starts` in `text`, whose lines end with a newline, and lists the non-zeros.
 * `starts` is moved on to what follows the numbers.
 * After a fault the report's cell is the row, its gene the value's index there, and its position the field's.
 */
function parseRows(
  text: U8s,
  starts: U32s,
  nRows: i32,
  nValues: i32,
  delimiter: u32,
  decimal: u32,
  scratch: F64s,
  offsets: U32s,
  columns: U32s,
  values: F64s,
  found: Report,
): Fault {
  // Taking these from a digit and a delimiter leaves the digit's value, and from anything else more than 9.
  const zeroPairs = i16x8.splat(i16(ZERO | (delimiter << 8)));
  const zeroFloats = i32x4.splat(ZERO | (decimal << 8) | (ZERO << 16) | (delimiter << 24));
  let size = 0;
  offsets[0] = 0;
  for (let row = 0; row < nRows; row++) {
    let at = text.address(starts[row]);
    for (let column = 0; column < nValues; ) {
      // Most values have one digit, and up to eight of those are read at once.
      const bytes = v128.load(at);
      const digits = i16x8.sub(bytes, zeroPairs);
      const count = min(ctz(i16x8.bitmask(i16x8.gt_u(digits, i16x8.splat(9))) | 256), nValues - column);
      if (count > 0) {
        let present = i16x8.bitmask(i16x8.ne(digits, i16x8.splat(0))) & ((1 << count) - 1);
        for (; present !== 0; present &= present - 1) {
          columns[size] = column + ctz(present);
          values[size++] = f64(i32(byteAt(at + 2 * ctz(present)) - ZERO));
        }
        column += count;
        at += 2 * count;
        continue;
      }
      const zeros = min(ctz(~i32x4.bitmask(i32x4.eq(bytes, zeroFloats))), nValues - column);
      if (zeros > 0 && decimal !== delimiter) {
        column += zeros;
        at += 4 * zeros;
        continue;
      }

      const field = skipPadding(at, delimiter);
      let whole = 0;
      for (at = field; isDigit(at) && at < field + 9; at++) whole = whole * 10 + i32(byteAt(at) - ZERO);
      let value = f64(whole);
      if (at === field || (byteAt(at) !== delimiter && byteAt(at) !== NEWLINE && byteAt(at) !== RETURN)) {
        const end = parseField(field, delimiter, decimal, scratch);
        at = end === 0 ? 0 : skipPadding(end, delimiter);
        if (at === 0 || (byteAt(at) !== delimiter && byteAt(at) !== NEWLINE && (delimiter !== SPACE || at === end))) {
          found.position = f64(field - text.address());
          return found.fail(Fault.Syntax, row, column, 0);
        }
        value = scratch[SCRATCH_FLOAT];
      }
      if (byteAt(at) === delimiter) at++;
      columns[size] = column++;
      values[size] = value;
      size += i32(value !== 0);
    }
    starts[row] = u32(at - text.address());
    offsets[row + 1] = size;
  }
  return Fault.None;
}

/** Parses rows of cells into a sparse block, and returns a `Fault`. @kernel */
export function parseCellRows(
  text: U8s,
  starts: U32s,
  nRows: i32,
  nValues: i32,
  delimiter: u32,
  decimal: u32,
  scratch: F64s,
  offsets: U32s,
  genes: U32s,
  values: F64s,
  report: F64s,
): i32 {
  const found = changetype<Report>(report);
  const fault = parseRows(text, starts, nRows, nValues, delimiter, decimal, scratch, offsets, genes, values, found);
  // Genes are in order, so there is no need of room to sort them.
  return fault !== Fault.None ? fault : finishSparse(offsets, nRows, genes, values, nValues, false, scratch, found);
}

/** Parses the rows of genes from `firstGene` on into a fragment, and returns a `Fault`. @kernel */
export function parseGeneRows(
  text: U8s,
  starts: U32s,
  nRows: i32,
  nValues: i32,
  delimiter: u32,
  decimal: u32,
  scratch: F64s,
  offsets: U32s,
  firstGene: i32,
  fragment: U32s,
  report: F64s,
): i32 {
  const own = changetype<Fragment>(fragment);
  const found = changetype<Report>(report);
  const fault = parseRows(
    text,
    starts,
    nRows,
    nValues,
    delimiter,
    decimal,
    scratch,
    offsets,
    own.cells,
    own.values,
    found,
  );
  if (fault !== Fault.None) return fault;
  const genes = own.genes;
  for (let row = 0; row < nRows; row++) {
    for (let k = offsets[row], end = offsets[row + 1]; k < end; k += 4)
      genes.setVector(k, i32x4.splat(firstGene + row));
  }
  own.finish(offsets[nRows], found);
  return Fault.None;
}
