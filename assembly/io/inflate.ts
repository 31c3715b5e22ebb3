// zlib streams (RFC 1950 and 1951). Whatever the input, reads and writes stay within the 64 spare bytes of each array.
import { U8s, U32s } from "../span";
import { adler32 } from "./adler";
import {
  Alphabet,
  buildTable,
  DISTANCE_BITS,
  DISTANCE_ENTRIES,
  END,
  HEADER_BITS,
  INVALID,
  LENGTH_BITS,
  LENGTH_ENTRIES,
  LINK,
  LITERAL,
} from "./huffman";

const HEADER_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);
const STATE_BYTES = 64;
/** 288 + 32 code lengths, and the longest repeat that may run past them. */
const CODE_LENGTH_BYTES = 512;

@unmanaged
class Inflater {
  /** The next unread bit is bit `bit` of the byte at `input`. */
  input: usize;
  bit: u32;
  inputEnd: usize;
  outputStart: usize;
  output: usize;
  outputEnd: usize;
  codeLengths: U8s;
  nextCode: U32s;
  lengths: U32s;
  distances: U32s;

  @inline
  peek(count: u32): u32 {
    return (load<u32>(this.input) >> this.bit) & ((1 << count) - 1);
  }

  take(count: u32): u32 {
    const bits = this.peek(count);
    this.input += (this.bit + count) >> 3;
    this.bit = (this.bit + count) & 7;
    return bits;
  }

  copyStored(): bool {
    this.take((8 - this.bit) & 7);
    const length = this.take(16);
    if ((length ^ this.take(16)) !== 0xffff) return false;
    if (i32(length) > i32(this.inputEnd - this.input) || i32(length) > i32(this.outputEnd - this.output)) return false;
    memory.copy(this.output, this.input, length);
    this.input += length;
    this.output += length;
    return true;
  }

  buildTables(nLengths: i32, nDistances: i32): bool {
    return (
      buildTable(this.lengths, Alphabet.Lengths, this.codeLengths, nLengths, this.nextCode) &&
      buildTable(this.distances, Alphabet.Distances, this.codeLengths.from(nLengths), nDistances, this.nextCode)
    );
  }

  useFixedCodes(): bool {
    for (let symbol = 0; symbol < 320; symbol++) {
      this.codeLengths[symbol] = symbol >= 288 ? 5 : symbol < 144 || symbol >= 280 ? 8 : symbol < 256 ? 9 : 7;
    }
    return this.buildTables(288, 32);
  }

  readCodes(): bool {
    const codeLengths = this.codeLengths;
    const nLengths = i32(this.take(5)) + 257;
    const nDistances = i32(this.take(5)) + 1;
    const nHeaderCodes = this.take(4) + 4;
    codeLengths.clear(19);
    for (let i: u32 = 0; i < nHeaderCodes; i++) codeLengths[load<u8>(HEADER_ORDER + i)] = u8(this.take(3));
    if (!buildTable(this.lengths, Alphabet.Header, codeLengths, 19, this.nextCode)) return false;
    let filled = 0;
    while (filled < nLengths + nDistances) {
      const entry = this.lengths[this.peek(HEADER_BITS)];
      const symbol = entry >> 16;
      if (entry & INVALID || this.input > this.inputEnd || (symbol === 16 && filled === 0)) return false;
      this.take(entry & 0xff);
      if (symbol < 16) {
        codeLengths[filled++] = u8(symbol);
        continue;
      }
      const repeats = symbol === 16 ? 3 + this.take(2) : symbol === 17 ? 3 + this.take(3) : 11 + this.take(7);
      memory.fill(codeLengths.address(filled), symbol === 16 ? codeLengths[filled - 1] : 0, repeats);
      filled += repeats;
    }
    return filled === nLengths + nDistances && this.buildTables(nLengths, nDistances);
  }

  /** One refill gives 56 bits: enough for three short literals, or for a length and a distance with their extra bits. */
  decodeBlock(): bool {
    const lengths = this.lengths;
    const distances = this.distances;
    const inputLimit = this.inputEnd + 8;
    const outputStart = this.outputStart;
    const outputEnd = this.outputEnd;
    let output = this.output;
    let input = this.input + 1;
    let bits = u64(load<u8>(this.input)) >> this.bit;
    let held: u32 = 8 - this.bit;

    while (input <= inputLimit && output <= outputEnd) {
      bits |= load<u64>(input) << held;
      input += (63 - held) >> 3;
      held |= 56;
      let entry = lengths[lowBits(bits, LENGTH_BITS)];
      if (entry & LITERAL) {
        store<u8>(output++, entry >> 16);
        bits >>= entry;
        held -= entry & 0xff;
        entry = lengths[lowBits(bits, LENGTH_BITS)];
        if (!(entry & LITERAL)) continue;
        store<u8>(output++, entry >> 16);
        bits >>= entry;
        held -= entry & 0xff;
        entry = lengths[lowBits(bits, LENGTH_BITS)];
        if (!(entry & LITERAL)) continue;
        store<u8>(output++, entry >> 16);
        bits >>= entry;
        held -= entry & 0xff;
        continue;
      }
      if (entry & LINK) {
        bits >>= LENGTH_BITS;
        held -= LENGTH_BITS;
        entry = lengths[(entry >> 16) + lowBits(bits, extraBits(entry))];
      }
      bits >>= entry;
      held -= entry & 0xff;
      if (entry & (LITERAL | END | INVALID)) {
        if (entry & LITERAL) {
          store<u8>(output++, entry >> 16);
          continue;
        }
        this.input = input - ((held + 7) >> 3);
        this.bit = (0 - held) & 7;
        this.output = output;
        return (entry & END) !== 0;
      }
      const length = (entry >> 16) + lowBits(bits, extraBits(entry));
      bits >>= extraBits(entry);
      held -= extraBits(entry);

      entry = distances[lowBits(bits, DISTANCE_BITS)];
      if (entry & LINK) {
        bits >>= DISTANCE_BITS;
        held -= DISTANCE_BITS;
        entry = distances[(entry >> 16) + lowBits(bits, extraBits(entry))];
      }
      bits >>= entry;
      const distance = (entry >> 16) + lowBits(bits, extraBits(entry));
      bits >>= extraBits(entry);
      held -= (entry & 0xff) + extraBits(entry);
      // An invalid code has the distance 0, which wraps around here.
      if (distance - 1 >= u32(output - outputStart) || length > u32(outputEnd - output)) return false;
      copyMatch(output, distance, length);
      output += length;
    }
    return false;
  }
}

/** @inline */
function lowBits(bits: u64, count: u32): u32 {
  return u32(bits) & ((1 << count) - 1);
}

/** @inline */
function extraBits(entry: u32): u32 {
  return (entry >> 8) & 15;
}

/** Repeats the bytes from `distance` back, and may write 31 bytes too many. @inline */
function copyMatch(start: usize, distance: u32, length: u32): void {
  const end = start + length;
  let at = start;
  if (distance >= 16) {
    do {
      v128.store(at, v128.load(at - distance));
      at += 16;
    } while (at < end);
  } else if (distance === 1) {
    const repeated = v128.load8_splat(at - 1);
    do {
      v128.store(at, repeated);
      v128.store(at, repeated, 16);
      at += 32;
    } while (at < end);
  } else {
    const period = v128.load(at - distance);
    do {
      v128.store(at, period);
      at += distance;
    } while (at < end);
  }
}

/** The size of the scratch that `inflate` needs. @kernel */
export function inflateScratchBytes(): i32 {
  return STATE_BYTES + CODE_LENGTH_BYTES + 4 * (16 + LENGTH_ENTRIES + DISTANCE_ENTRIES);
}

/** True if `input` is a zlib stream of exactly `outputBytes` bytes with the right checksum. @kernel */
export function inflate(input: U8s, inputBytes: i32, output: U8s, outputBytes: i32, scratch: U8s): bool {
  const header = u32(bswap<u16>(load<u16>(input.address())));
  if (inputBytes < 6 || (header & 0x0f20) !== 0x0800 || header % 31 !== 0) return false;
  const state = changetype<Inflater>(scratch);
  state.input = input.address(2);
  state.bit = 0;
  state.inputEnd = input.address(inputBytes - 4);
  state.outputStart = output.address();
  state.output = output.address();
  state.outputEnd = output.address(outputBytes);
  state.codeLengths = scratch.from(STATE_BYTES);
  state.nextCode = state.codeLengths.from(CODE_LENGTH_BYTES).as<u32>();
  state.lengths = state.nextCode.from(16);
  state.distances = state.lengths.from(LENGTH_ENTRIES);

  for (let last = false; !last; ) {
    last = state.take(1) === 1;
    const type = state.take(2);
    const decoded =
      type === 0
        ? state.copyStored()
        : type < 3 && (type === 1 ? state.useFixedCodes() : state.readCodes()) && state.decodeBlock();
    if (!decoded || state.input > state.inputEnd || state.output > state.outputEnd) return false;
  }
  state.take((8 - state.bit) & 7);
  return state.output === state.outputEnd && bswap<u32>(load<u32>(state.input)) === adler32(output, outputBytes);
}
