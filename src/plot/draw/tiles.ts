import { MISSING_COLOR } from "../palette.ts";
import { packColors } from "./color.ts";
import { picture } from "./picture.ts";
import type { Box, Markup } from "./svg.ts";

/**
 * Fills a box with rows of coloured tiles, each a place in `palette` or -1 for grey. The picture has a pixel for each of
 * the box's, since many viewers blur a smaller one.
 */
export function drawTiles(box: Box, rows: readonly Int32Array[], palette: readonly string[]): Markup {
  const colors = packColors([MISSING_COLOR, ...palette]);
  return picture(box, async ({ width, height }) => {
    const lines = rows.map((codes) =>
      Uint32Array.from({ length: width }, (_, x) => colors[codes[Math.floor(((x + 0.5) * codes.length) / width)] + 1]),
    );
    const pixels = new Uint32Array(width * height);
    for (let y = 0; y < height; y++) pixels.set(lines[Math.floor(((y + 0.5) * rows.length) / height)], y * width);
    return { width, height, channels: 4, pixels: new Uint8Array(pixels.buffer) };
  });
}
