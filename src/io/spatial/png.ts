import type { DecodedPng } from "fast-png";
import { formatCount } from "../../data/format.ts";
import type { TissueImage } from "../../data/spatial.ts";
import { MAX_EXPANSION, readAll, startsWith } from "../content.ts";
import { damaged, unsupported } from "../problems.ts";
import type { InputFile } from "../source.ts";

const SIGNATURE = "\x89PNG\r\n\x1a\n";
/** Visium HD's largest image is 6,000 pixels on a side. */
const MAX_PIXELS = 2 ** 28;
/** Where the first chunk has the width, the height, and then the bits of a sample. */
const SIZE_AT = 16;

function checkHeader(name: string, bytes: Uint8Array): void {
  if (!startsWith(bytes, SIGNATURE)) throw unsupported(name, "is not a PNG image. Save it as PNG.");
  if (bytes.length < SIZE_AT + 9) throw damaged(name, "it ends inside its header");
  const fields = new DataView(bytes.buffer, bytes.byteOffset + SIZE_AT);
  const [width, height, depth] = [fields.getUint32(0), fields.getUint32(4), fields.getUint8(8)];
  const size = `${formatCount(width)} × ${formatCount(height)} pixels`;
  if (width * height * depth === 0 || (width * height * depth) / 8 > bytes.length * MAX_EXPANSION) {
    throw damaged(name, `it cannot hold the ${size} that it claims`);
  }
  if (width * height > MAX_PIXELS)
    throw unsupported(name, `has ${size}, above the limit of 268 million. Scale it down.`);
}

/** Samples of fewer than 8 bits are packed from the top of a byte, and each row starts a new byte. */
function unpack({ data, width, height, depth }: DecodedPng): Uint8Array {
  const samples = new Uint8Array(width * height);
  const rowBytes = Math.ceil((width * depth) / 8);
  const top = 2 ** depth - 1;
  for (let at = 0; at < samples.length; at++) {
    const bit = (at % width) * depth;
    const byte = data[Math.floor(at / width) * rowBytes + (bit >> 3)];
    samples[at] = ((byte >> (8 - depth - (bit & 7))) & top) * (255 / top);
  }
  return samples;
}

function toImage(png: DecodedPng): TissueImage {
  const { data, width, height, depth, channels } = png;
  const wide = depth === 16 ? Uint8Array.from(data, (sample) => sample >> 8) : (data as Uint8Array);
  const pixels = depth < 8 ? unpack(png) : wide;
  if (channels !== 2) return { width, height, channels, pixels };
  const coloured = new Uint8Array(2 * pixels.length).map((_, at) => pixels[2 * (at >> 2) + Number(at % 4 === 3)]);
  return { width, height, channels: 4, pixels: coloured };
}

export async function readPng(file: InputFile): Promise<TissueImage> {
  const [bytes, { decode, convertIndexedToRgb }] = await Promise.all([readAll(file), import("fast-png")]);
  checkHeader(file.name, bytes);
  try {
    const png = decode(bytes, { checkCrc: true });
    if (!png.palette || png.channels > 1) return toImage(png);
    return { width: png.width, height: png.height, channels: png.palette[0].length, pixels: convertIndexedToRgb(png) };
  } catch (error) {
    throw damaged(file.name, `it does not decode (${(error as Error).message})`, error);
  }
}
