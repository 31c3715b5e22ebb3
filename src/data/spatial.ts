import type { Embedding } from "./embedding.ts";
import type { Metadata } from "./metadata.ts";

/** Rows of pixels from the top, with a pixel's channels (grey, RGB or RGBA) side by side. */
export interface TissueImage {
  readonly width: number;
  readonly height: number;
  readonly channels: number;
  readonly pixels: Uint8Array;
}

/** One tissue section's images, and the scale factors that place cells on them, under Space Ranger's names. */
export interface Section {
  readonly images: Readonly<Record<string, TissueImage>>;
  readonly scaleFactors: Readonly<Record<string, number>>;
  /** Whatever else another program's .h5ad says about the section. */
  readonly metadata?: Metadata;
}

/** The instrument, which decides a spatial graph's default and the shape of a drawn spot. */
export type Platform = "visium" | "visium-hd" | "xenium" | "other";

/** Where each cell lies. A position that is not known is NaN. */
export interface Spatial {
  readonly platform: Platform;
  /** (x, y), with y growing downwards: the column and row in the full-resolution image, or microns without one. */
  readonly pixel: Embedding;
  /** (row, column) on the capture grid, where there is one. */
  readonly array?: Embedding;
  /** By sample. With several, the cells' `sample` column says which is whose. */
  readonly sections: Readonly<Record<string, Section>>;
}

export function pickSpatial(spatial: Spatial, cells: Int32Array): Spatial {
  return { ...spatial, pixel: spatial.pixel.pick(cells), array: spatial.array?.pick(cells) };
}
