// Images inside figures.
import type { Control } from "../../data/control.ts";
import type { TissueImage } from "../../data/spatial.ts";
import { encodeBase64 } from "../../platform/runtime.ts";
import { encodePng } from "./png.ts";
import { type Box, type Deferred, element, leaves, type Markup, type Size, serialize } from "./svg.ts";

/** Image pixels to each of the figure's, unless another scale is asked for. */
export const PICTURE_SCALE = 2;

/** Makes the pixels for a box that has this many. It may return fewer, which are stretched. */
export type Painter = (size: Size, control: Control) => Promise<TissueImage>;

export function picture({ left, top, width, height }: Box, paint: Painter): Deferred {
  const at = async (scale: number, control: Control) => {
    const [columns, rows] = [width, height].map((length) => Math.max(1, Math.round(length * scale)));
    const png = encodePng(await paint({ width: columns, height: rows }, control));
    const attributes = { x: left, y: top, width, height, preserveAspectRatio: "none" };
    return serialize(element("image", { ...attributes, "xlink:href": `data:image/png;base64,${encodeBase64(png)}` }));
  };
  return async (control) => ({ svg: await at(PICTURE_SCALE, control), at });
}

/** The same markup with its pictures painted at another scale. */
export async function repaint(markup: Markup, scale: number, control: Control): Promise<Markup> {
  if (scale === PICTURE_SCALE) return markup;
  const parts: Markup[] = leaves(markup);
  const pictures = leaves(markup).flatMap((part, index) => (typeof part === "object" ? [{ part, index }] : []));
  for (const [done, { part, index }] of pictures.entries()) {
    parts[index] = await control.part(done / pictures.length, (done + 1) / pictures.length, () =>
      part.at(scale, control),
    );
  }
  return parts;
}
