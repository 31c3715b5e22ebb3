// Turns stretches of a file's arrays, in any numeric type and perhaps compressed, into 32-bit indices and 64-bit values.

import { Bytes, F64s, Span, U8s, U32s } from "../span";
import { Storage } from "../sparse/cells";
import { inflate, inflateScratchBytes } from "./inflate";
import { decompressLzf } from "./lzf";
import { unshuffle } from "./unshuffle";

/** The types that files have besides those of `Storage`. src/io/matrix/pieces.ts writes these codes. */
enum FileType {
  I8 = 6,
  I16 = 7,
  I32 = 8,
  I64 = 9,
  U64 = 10,
}

enum Codec {
  None = 0,
  Deflate = 1,
  Lzf = 2,
}

/** Stands for an index that is negative, fractional or too large. */
const NO_INDEX: u32 = u32.MAX_VALUE;
/** Elements unshuffled at a time, so that they are converted from the first-level cache. */
const TILE = 1024;

@unmanaged
class Piece {
  stored: Bytes;
  storedBytes: i32;
  /** The elements that it holds, of which `count` are wanted after the first `skip`. */
  length: i32;
  skip: i32;
  count: i32;
  type: i32;
  width: i32;
  codec: i32;
  shuffled: i32;
  /** Whether it goes to the indices or the values, and where. */
  isIndex: i32;
  at: i32;
}

function widen<T>(source: Span<T>, count: i32, out: F64s): void {
  for (let i = 0; i < count; i++) out[i] = f64(source[i]);
}

/** It may write one value too many. */
function toValues(source: Bytes, type: i32, count: i32, out: F64s): void {
  if (type === FileType.I32) {
    for (let i = 0; i < count; i += 2) out.setVector(i, f64x2.convert_low_i32x4_s(source.as<i32>().vector(i)));
  } else if (type === Storage.F32) {
    for (let i = 0; i < count; i += 2) out.setVector(i, f64x2.promote_low_f32x4(source.as<f32>().vector(i)));
  } else if (type === Storage.F64) out.copyFrom(source.as<f64>(), count);
  else if (type === Storage.U8) widen<u8>(source, count, out);
  else if (type === Storage.U16) widen<u16>(source.as<u16>(), count, out);
  else if (type === Storage.U32) widen<u32>(source.as<u32>(), count, out);
  else if (type === FileType.I8) widen<i8>(source.as<i8>(), count, out);
  else if (type === FileType.I16) widen<i16>(source.as<i16>(), count, out);
  else if (type === FileType.I64) widen<i64>(source.as<i64>(), count, out);
  else widen<u64>(source.as<u64>(), count, out);
}

/** It may write three indices too many. `spare` has room for `count` values. */
function toIndices(source: Bytes, type: i32, count: i32, out: U32s, spare: F64s): void {
  if (type === FileType.I32 || type === Storage.U32) {
    out.copyFrom(source.as<u32>(), count);
  } else if (type === FileType.I64 || type === FileType.U64) {
    for (let i = 0; i < count; i += 4) {
      const first = source.as<u64>().vector(i);
      const second = source.as<u64>().vector(i + 2);
      const tooLarge = i32x4.ne(v128.shuffle<u32>(first, second, 1, 3, 5, 7), i32x4.splat(0));
      out.setVector(i, v128.or(v128.shuffle<u32>(first, second, 0, 2, 4, 6), tooLarge));
    }
  } else {
    toValues(source, type, count, spare);
    for (let i = 0; i < count; i++) out[i] = f64(u32(spare[i])) === spare[i] ? u32(spare[i]) : NO_INDEX;
  }
}

/** The scratch that `decodePieces` needs if no piece inflates to more than `inflatedBytes`. @kernel */
export function pieceScratchBytes(inflatedBytes: i32): i32 {
  return 16 * (TILE + 16) + inflateScratchBytes() + inflatedBytes;
}

/** Each array's pieces must come in order. False if one is corrupt. */
export function decodePieces(pieces: U32s, nPieces: i32, indices: U32s, values: F64s, scratch: U8s): bool {
  const tile = scratch;
  const spare = scratch.from(8 * (TILE + 16)).as<f64>();
  const tables = scratch.from(16 * (TILE + 16));
  const inflated = tables.from(inflateScratchBytes());
  for (let index = 0; index < nPieces; index++) {
    const piece = changetype<Piece>(pieces.address() + usize(index) * offsetof<Piece>());
    const width = piece.width;
    if (piece.codec === Codec.Lzf) {
      if (!decompressLzf(piece.stored, piece.storedBytes, inflated, piece.length * width)) return false;
    } else if (piece.codec === Codec.Deflate) {
      if (!inflate(piece.stored, piece.storedBytes, inflated, piece.length * width, tables)) return false;
    } else if (piece.storedBytes < piece.length * width) return false;
    const bytes = piece.codec === Codec.None ? piece.stored : inflated;
    for (let done = 0; done < piece.count; done += TILE) {
      const count = min(TILE, piece.count - done);
      if (piece.shuffled) unshuffle(bytes.from(piece.skip + done), piece.length, width, count, tile);
      const source = piece.shuffled ? tile : bytes.from((piece.skip + done) * width);
      if (piece.isIndex) toIndices(source, piece.type, count, indices.from(piece.at + done), spare);
      else toValues(source, piece.type, count, values.from(piece.at + done));
    }
  }
  return true;
}
