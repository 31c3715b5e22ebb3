// Images inside figures.
import type { Control } from "../../data/control.ts";
import type { TissueImage } from "../../data/spatial.ts";
import { encodeBase64 } from "../../platform/runtime.ts";
import { encodePng } from "./png.ts";
import { type Box, type Deferred, leaves, type Markup, type Picture, round, type Size } from "./svg.ts";

/** Image pixels to each of the figure's, unless another scale is asked for. */
export const PICTURE_SCALE = 2;

/** Makes the pixels for a box that has this many. It may return fewer, which are stretched. */
export type Painter = (size: Size, control: Control) => Promise<TissueImage>;

export function picture(box: Box, paint: Painter): Deferred {
  const at = async (scale: number, control: Control): Promise<Picture> => {
    const [width, height] = [box.width, box.height].map((length) => Math.max(1, Math.round(length * scale)));
    const image = await paint({ width, height }, control);
    const place = `x="${round(box.left)}" y="${round(box.top)}" width="${round(box.width)}" height="${round(box.height)}"`;
    const draw = (compress: boolean, rendering = "auto") =>
      `<image ${place} preserveAspectRatio="none" image-rendering="${rendering}" xlink:href="data:image/png;base64,${encodeBase64(encodePng(image, compress))}"/>`;
    let svg: string | undefined;
    return {
      at,
      svg() {
        svg ??= draw(true);
        return svg;
      },
      draft: () => draw(false, image.width === width && image.height === height ? "optimizeSpeed" : undefined),
    };
  };
  return (control) => at(PICTURE_SCALE, control);
}

/** The same markup with its pictures painted at another scale. */
export async function repaint(markup: Markup, scale: number, control: Control): Promise<Markup> {
  if (scale === PICTURE_SCALE) return markup;
  const parts = leaves(markup);
  const pictures = parts.flatMap((part, index) => (typeof part === "object" ? [{ part, index }] : []));
  for (const [done, { part, index }] of pictures.entries()) {
    parts[index] = await control.part(done / pictures.length, (done + 1) / pictures.length, () =>
      part.at(scale, control),
    );
  }
  return parts;
}
