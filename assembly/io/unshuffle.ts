// HDF5's shuffle filter stores the first byte of every element, then the second of every element, and so on.
import { U8s } from "../span";

/** Interleaves four planes into 16 words, of which every four are stored `stride` bytes after the four before. @inline */
function interleaveFour(planes: U8s, planeBytes: i32, out: U8s, stride: i32): void {
  const a = planes.vector(0);
  const b = planes.vector(planeBytes);
  const c = planes.vector(2 * planeBytes);
  const d = planes.vector(3 * planeBytes);
  const abLow = i8x16.shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  const cdLow = i8x16.shuffle(c, d, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  const abHigh = i8x16.shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
  const cdHigh = i8x16.shuffle(c, d, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
  out.setVector(0, v128.shuffle<u16>(abLow, cdLow, 0, 8, 1, 9, 2, 10, 3, 11));
  out.setVector(stride, v128.shuffle<u16>(abLow, cdLow, 4, 12, 5, 13, 6, 14, 7, 15));
  out.setVector(2 * stride, v128.shuffle<u16>(abHigh, cdHigh, 0, 8, 1, 9, 2, 10, 3, 11));
  out.setVector(3 * stride, v128.shuffle<u16>(abHigh, cdHigh, 4, 12, 5, 13, 6, 14, 7, 15));
}

/** Puts `count` elements of `width` bytes together again. It may write up to 15 elements too many. @kernel */
export function unshuffle(planes: U8s, planeBytes: i32, width: i32, count: i32, out: U8s): void {
  if (width === 4) {
    for (let i = 0; i < count; i += 16) interleaveFour(planes.from(i), planeBytes, out.from(4 * i), 16);
  } else if (width === 8) {
    for (let i = 0; i < count; i += 16) {
      interleaveFour(planes.from(i), planeBytes, out.from(8 * i), 32);
      interleaveFour(planes.from(4 * planeBytes + i), planeBytes, out.from(8 * i + 16), 32);
      for (let at = 8 * i; at < 8 * i + 128; at += 32) {
        const low = out.vector(at);
        const high = out.vector(at + 16);
        out.setVector(at, v128.shuffle<u32>(low, high, 0, 4, 1, 5));
        out.setVector(at + 16, v128.shuffle<u32>(low, high, 2, 6, 3, 7));
      }
    }
  } else {
    for (let byte = 0; byte < width; byte++) {
      for (let i = 0; i < count; i++) out[i * width + byte] = planes[byte * planeBytes + i];
    }
  }
}
