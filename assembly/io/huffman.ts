// Decoding tables for deflate's Huffman codes (RFC 1951), indexed by the next bits of the input.
// An entry has the code's length in bits 0-7, the number of extra bits in 8-11, flags in 12-15 and a value in 16-31.
import { U8s, U32s } from "../span";

export const LITERAL: u32 = 1 << 12;
/** The code is longer than the table is wide. The value is where its second table starts, and "extra" its width. */
export const LINK: u32 = 1 << 13;
export const END: u32 = 1 << 14;
export const INVALID: u32 = 1 << 15;

const MAX_CODE_BITS = 15;
export const LENGTH_BITS = 11;
export const DISTANCE_BITS = 8;
export const HEADER_BITS = 7;
/** Room for the first table, and a second one for every symbol. */
export const LENGTH_ENTRIES = (1 << LENGTH_BITS) + (288 << (MAX_CODE_BITS - LENGTH_BITS));
export const DISTANCE_ENTRIES = (1 << DISTANCE_BITS) + (32 << (MAX_CODE_BITS - DISTANCE_BITS));

export enum Alphabet {
  Header = 0,
  Lengths = 1,
  Distances = 2,
}

function lengthEntry(symbol: i32): u32 {
  if (symbol < 256) return LITERAL | (symbol << 16);
  if (symbol === 256) return END;
  if (symbol < 265) return (symbol - 254) << 16;
  if (symbol >= 285) return symbol === 285 ? 258 << 16 : INVALID;
  const extra = (symbol - 261) >> 2;
  return ((3 + ((4 + ((symbol - 261) & 3)) << extra)) << 16) | (extra << 8);
}

function distanceEntry(symbol: i32): u32 {
  if (symbol < 4) return (symbol + 1) << 16;
  if (symbol >= 30) return INVALID;
  const extra = (symbol >> 1) - 1;
  return ((1 + ((2 + (symbol & 1)) << extra)) << 16) | (extra << 8);
}

/** @inline */
function reverseBits(code: u32, length: i32): u32 {
  let bits = ((code & 0x5555) << 1) | ((code >> 1) & 0x5555);
  bits = ((bits & 0x3333) << 2) | ((bits >> 2) & 0x3333);
  bits = ((bits & 0x0f0f) << 4) | ((bits >> 4) & 0x0f0f);
  return (((bits & 0xff) << 8) | (bits >> 8)) >> (16 - length);
}

function fillInvalid(table: U32s, entries: i32): void {
  for (let i = 0; i < entries; i += 4) table.setVector(i, i32x4.splat(INVALID));
}

/** False if there are more codes than their lengths allow. `nextCode` is scratch of 16 words. */
export function buildTable(table: U32s, alphabet: Alphabet, lengths: U8s, symbols: i32, nextCode: U32s): bool {
  const width =
    alphabet === Alphabet.Lengths ? LENGTH_BITS : alphabet === Alphabet.Distances ? DISTANCE_BITS : HEADER_BITS;
  nextCode.clear(MAX_CODE_BITS + 1);
  for (let symbol = 0; symbol < symbols; symbol++) nextCode[lengths[symbol]] += 1;
  let longest = 0;
  for (let length = 1, code: u32 = 0; length <= MAX_CODE_BITS; length++) {
    const count = nextCode[length];
    if (count > 0) longest = length;
    if (code + count > u32(1) << length) return false;
    nextCode[length] = code;
    code = (code + count) << 1;
  }

  const size = 1 << width;
  const linkWidth = longest - width;
  let used = size;
  fillInvalid(table, size);
  for (let symbol = 0; symbol < symbols; symbol++) {
    const length = i32(lengths[symbol]);
    if (length === 0) continue;
    const code = i32(reverseBits(nextCode[length], length));
    nextCode[length] += 1;
    let entry = u32(symbol << 16);
    if (alphabet === Alphabet.Lengths) entry = lengthEntry(symbol);
    else if (alphabet === Alphabet.Distances) entry = distanceEntry(symbol);
    if (length <= width) {
      for (let i = code; i < size; i += 1 << length) table[i] = entry | length;
      continue;
    }
    const prefix = code & (size - 1);
    if (!(table[prefix] & LINK)) {
      table[prefix] = LINK | (used << 16) | (linkWidth << 8) | width;
      fillInvalid(table.from(used), 1 << linkWidth);
      used += 1 << linkWidth;
    }
    const second = table.from(table[prefix] >> 16);
    const rest = length - width;
    for (let i = code >> width; i < 1 << linkWidth; i += 1 << rest) second[i] = entry | rest;
  }
  return true;
}
