// SVG to PNG. The renderer and the font are built into this module, which is loaded for the first PNG.

import { initWasm, Resvg } from "@resvg/resvg-wasm";
import type { Control } from "../../data/control.ts";
import { listSome } from "../../data/format.ts";
import { transform } from "../../platform/compress.ts";
import { decodeBase64 } from "../../platform/runtime.ts";
import { fonts, renderer } from "../generated/renderer.ts";
import { withResolution } from "./png.ts";
import { characterWidth } from "./text.ts";

async function unpack(text: string): Promise<Uint8Array<ArrayBuffer>> {
  return transform(decodeBase64(text), new DecompressionStream("deflate"));
}

async function start(): Promise<Uint8Array[]> {
  await initWasm(await unpack(renderer)).catch((error: Error) => {
    // The program may use resvg itself.
    if (!error.message.startsWith("Already initialized")) throw error;
  });
  return Promise.all(fonts.map(unpack));
}

let started: Promise<Uint8Array[]> | undefined;

export async function renderPng(svg: string, scale: number, control: Control): Promise<Uint8Array<ArrayBuffer>> {
  const lacking = [...new Set(svg.match(/[^ -~]+/g)?.join(""))].filter(
    (character) => characterWidth(character) === undefined,
  );
  if (lacking.length > 0) {
    control.warn(`The font for PNGs lacks ${listSome(lacking)}, drawn as boxes. Save an SVG, which can use any font.`);
  }
  started ??= start();
  const font = { fontBuffers: await started, defaultFontFamily: "Arimo" };
  control.throwIfAborted();
  const document = new Resvg(new TextEncoder().encode(svg), {
    font,
    fitTo: { mode: "zoom", value: scale },
    background: "#fff",
  });
  try {
    const image = document.render();
    const png = image.asPng();
    image.free();
    return withResolution(png, 96 * scale);
  } finally {
    document.free();
  }
}
