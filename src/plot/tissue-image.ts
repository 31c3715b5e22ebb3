// The photograph under a spatial plot.
import type { Control } from "../data/control.ts";
import type { Section, TissueImage } from "../data/spatial.ts";
import { notFound } from "../data/suggest.ts";
import { compute } from "../engine/compute.ts";
import type { Axis } from "./draw/axis.ts";
import type { Frame } from "./draw/margins.ts";
import { picture } from "./draw/picture.ts";
import type { Markup, Size } from "./draw/svg.ts";

export interface PlacedImage {
  image: TissueImage;
  /** Its pixels to one unit of the positions. */
  scale: number;
}

/** A smaller part of the image is enlarged to this many pixels, and cut between pixels rather than at their edges. */
const SMALL_CROP = 128;

/** By name, or else the sharpest. Only an image with a scale factor can be placed. */
export function chooseImage(section: Section | undefined, name?: string): PlacedImage | undefined {
  const usable = Object.entries(section?.images ?? {})
    .map(([name, image]) => ({ name, image, scale: section?.scaleFactors[`tissue_${name}_scalef`] ?? 0 }))
    .filter(({ scale }) => scale > 0)
    .sort((a, b) => b.scale - a.scale);
  if (name === undefined) return usable[0];
  const named = usable.find((image) => image.name === name);
  if (named) return named;
  throw notFound(
    "tissue image",
    name,
    usable.map((image) => image.name),
  );
}

/** The image's pixels that an axis shows, as a start and a length. */
function visible({ domain }: Axis, scale: number, size: number): [number, number] {
  const [from, to] = [Math.max(0, Math.min(...domain) * scale), Math.min(size, Math.max(...domain) * scale)];
  return to - from < SMALL_CROP ? [from, to - from] : [Math.ceil(from), Math.floor(to) - Math.ceil(from)];
}

/** Part of an image at another size, faded to white by `opacity`. */
export function resample(
  control: Control,
  image: TissueImage,
  { left, top, columns, rows }: Record<"left" | "top" | "columns" | "rows", number>,
  { width, height, opacity = 1 }: Size & { opacity?: number },
): Promise<TissueImage> {
  return compute(control, async (scope) => {
    const pixels = scope.reserve(Uint8Array, 3 * width * height);
    const source = { image: scope.put(image.pixels), imageWidth: image.width, imageHeight: image.height };
    const window = { left, top, stepX: columns / width, stepY: rows / height };
    const args = { ...source, ...window, channels: image.channels, opacity, width, pixels };
    await scope.parallel("resampleImage", { count: height, chunkSize: 16 }, args);
    return { width, height, channels: 3, pixels: scope.take(pixels) };
  });
}

/** Only the part in view is kept, and no sharper than it is shown. */
export function drawImage(
  frame: Frame,
  axes: { x: Axis; y: Axis },
  { image, scale }: PlacedImage,
  opacity: number,
): Markup {
  const [left, columns] = visible(axes.x, scale, image.width);
  const [top, rows] = visible(axes.y, scale, image.height);
  if (columns <= 0 || rows <= 0) return undefined;
  const corner = { left: frame.x(left / scale), top: frame.y(top / scale) };
  const size = {
    width: frame.x((left + columns) / scale) - corner.left,
    height: frame.y((top + rows) / scale) - corner.top,
  };
  return picture({ ...corner, ...size }, (wanted, control) => {
    const width = Math.min(wanted.width, Math.max(SMALL_CROP, columns));
    const height = Math.min(wanted.height, Math.max(SMALL_CROP, rows));
    return resample(control, image, { left, top, columns, rows }, { width, height, opacity });
  });
}
