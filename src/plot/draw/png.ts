// The PNG container (W3C PNG specification, sections 5 and 11).
import { gzipSync, zlibSync } from "fflate";
import type { TissueImage } from "../../data/spatial.ts";

const SIGNATURE = [137, 80, 78, 71, 13, 10, 26, 10];
const HEADER_END = 33;
/** By the number of channels. */
const COLOR_TYPES = [0, 0, 4, 2, 6];
const FILTER_UP = 2;

const bigEndian = (value: number) => [value >>> 24, (value >>> 16) & 255, (value >>> 8) & 255, value & 255];

function concat(...parts: ArrayLike<number>[]): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(parts.reduce((total, part) => total + part.length, 0));
  let at = 0;
  for (const part of parts) {
    bytes.set(part, at);
    at += part.length;
  }
  return bytes;
}

function chunk(type: string, data: ArrayLike<number>): Uint8Array {
  const body = concat(new TextEncoder().encode(type), data);
  // gzip's trailer starts with the same CRC-32, in the other byte order.
  return concat(bigEndian(data.length), body, gzipSync(body, { level: 0 }).slice(-8, -4).reverse());
}

/** A photograph's rows are stored as differences from the row above. For points, which have alpha, that only hurts. */
export function encodePng({ width, height, channels, pixels }: TissueImage, compress = true): Uint8Array {
  const stride = width * channels;
  const rows = new Uint8Array(height * (stride + 1));
  for (let row = 0; row < height; row++) {
    const [from, to] = [row * stride, row * (stride + 1) + 1];
    rows.set(pixels.subarray(from, from + stride), to);
    if (!compress || channels === 4 || row === 0) continue;
    rows[to - 1] = FILTER_UP;
    for (let at = 0; at < stride; at++) rows[to + at] -= pixels[from + at - stride];
  }
  const header = [...bigEndian(width), ...bigEndian(height), 8, COLOR_TYPES[channels], 0, 0, 0];
  const data = zlibSync(rows, { level: compress ? 2 : 0, mem: 0 });
  return concat(SIGNATURE, chunk("IHDR", header), chunk("IDAT", data), chunk("IEND", []));
}

/** Records dots per inch, so that the picture keeps its size in a document and passes a journal's check. */
export function withResolution(png: Uint8Array, dpi: number): Uint8Array<ArrayBuffer> {
  const perMetre = bigEndian(Math.round(dpi / 0.0254));
  return concat(png.subarray(0, HEADER_END), chunk("pHYs", [...perMetre, ...perMetre, 1]), png.subarray(HEADER_END));
}
