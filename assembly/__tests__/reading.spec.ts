import { adler32 } from "../io/adler";
import { decompressLzf } from "../io/lzf";
import { narrowValues, surveyValues } from "../io/narrow";
import { Report } from "../io/report";
import { unshuffle } from "../io/unshuffle";
import { Storage } from "../sparse/cells";
import { spanOf, zeros } from "./support";

function storageOf(values: f64[]): i32 {
  const report = changetype<Report>(zeros<f64>(16));
  return surveyValues(spanOf<f64>(values), values.length, report) ? i32(report.storage) : -1;
}

describe("reading", () => {
  it("checksums the largest bytes at every length around a run", () => {
    const bytes = zeros<u8>(8300);
    memory.fill(bytes.address(), 255, 8300);
    let a: u32 = 1;
    let b: u32 = 0;
    for (let length = 0; length < 8300; length++) {
      if (length % 4096 < 70) expect(adler32(bytes, length)).toBe((b << 16) | a);
      a = (a + 255) % 65521;
      b = (b + a) % 65521;
    }
  });

  it("repeats LZF matches that overlap, and refuses those that leave the output", () => {
    const out = zeros<u8>(80);
    expect(decompressLzf(spanOf<u8>([1, 7, 8, 0xe0, 11, 1]), 6, out, 22)).toBe(true);
    for (let at = 0; at < 22; at++) expect(out[at]).toBe(u8(7 + (at & 1)));
    expect(decompressLzf(spanOf<u8>([1, 7, 8, 0xe0, 11, 1]), 6, out, 21)).toBe(false);
    expect(decompressLzf(spanOf<u8>([1, 7, 8, 0xe0, 11, 1]), 5, out, 22)).toBe(false);
    expect(decompressLzf(spanOf<u8>([1, 7, 8, 0x20, 2]), 5, out, 5)).toBe(false);
  });

  it("unshuffles elements of every width", () => {
    for (let width = 1; width <= 8; width *= 2) {
      const planes = zeros<u8>(21 * width);
      const out = zeros<u8>(32 * width);
      for (let at = 0; at < 21 * width; at++) planes[(at % width) * 21 + at / width] = u8(at);
      unshuffle(planes, 21, width, 21, out);
      for (let at = 0; at < 21 * width; at++) expect(out[at]).toBe(u8(at));
    }
  });

  it("chooses the narrowest type that loses nothing", () => {
    expect(storageOf([])).toBe(Storage.U8);
    expect(storageOf([0, 1, 255])).toBe(Storage.U8);
    expect(storageOf([0, 1, 256])).toBe(Storage.U16);
    expect(storageOf([4294967295])).toBe(Storage.U32);
    expect(storageOf([4294967296, -1, 0.5])).toBe(Storage.F32);
    expect(storageOf([1, 2, 0.1])).toBe(Storage.F64);
    expect(storageOf([1, 2, NaN])).toBe(-1);
    expect(storageOf([Infinity])).toBe(-1);
  });

  it("narrows in place", () => {
    const values = zeros<f64>(19);
    for (let k = 0; k < 19; k++) values[k] = 65535 - k;
    narrowValues(values, 19, Storage.U16);
    for (let k = 0; k < 19; k++) expect(values.as<u16>()[k]).toBe(u16(65535 - k));
  });
});
