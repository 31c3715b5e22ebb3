// Seurat's `images`: one for each section, with the positions of some of the cells.
import { indicesWhere } from "../../data/arrays.ts";
import type { Cell, DatasetInput } from "../../data/dataset-parts.ts";
import { Embedding } from "../../data/embedding.ts";
import type { Platform, Section, TissueImage } from "../../data/spatial.ts";
import type { Table } from "../../data/table.ts";
import { toEmbedding } from "./annotations.ts";
import { type Axis, matchAll, named, tableOf } from "./axes.ts";
import { type Context, optionalParts } from "./context.ts";
import { binPositions, recoverHexagons } from "./grid.ts";
import { inconsistent, notReadable } from "./limits.ts";
import { interleave, withSections } from "./slide.ts";
import { entriesOf, numbersOf, type RValue, textOf } from "./values.ts";

const SCALE_FACTORS = {
  spot: "spot_diameter_fullres",
  fiducial: "fiducial_diameter_fullres",
  hires: "tissue_hires_scalef",
  lowres: "tissue_lowres_scalef",
};
/** Space Ranger's low-resolution image has 600 or 1,200 pixels a side, and the other at least 2,000. */
const MIN_HIRES_SIDE = 2000;

/** Pairs of numbers for all the object's cells, NaN for those of other sections. */
interface Placed {
  platform: Platform;
  pixel: Float64Array;
  array?: Float64Array | undefined;
}

/** Height × width × channels of doubles from 0 to 1, with the first index varying fastest. */
function toImage(value: RValue): TissueImage | undefined {
  const [height, width, channels = 1] = numbersOf(value?.get("dim")) ?? [];
  const stored = numbersOf(value);
  if (!stored?.length || stored.length !== height * width * channels || Math.min(height, width) < 1) return undefined;
  const pixels = new Uint8ClampedArray(stored.length);
  for (let channel = 0, at = 0; channel < channels; channel++) {
    for (let x = 0; x < width; x++) {
      for (let y = 0; y < height; y++) pixels[(y * width + x) * channels + channel] = 255 * stored[at++];
    }
  }
  return { width, height, channels, pixels: new Uint8Array(pixels.buffer) };
}

function imageName({ width, height }: TissueImage): string {
  return Math.max(width, height) >= MIN_HIRES_SIDE ? "hires" : "lowres";
}

function toSection(slice: RValue): Section {
  const image = toImage(slice?.get("image"));
  const stored = (name: string) => numbersOf(slice?.get("scale.factors", name))?.[0] ?? Number.NaN;
  const factors = Object.entries(SCALE_FACTORS)
    // Seurat 4 stores the hires factor under `spot` too.
    .filter(([name]) => !Number.isNaN(stored(name)) && (name !== "spot" || stored(name) !== stored("hires")))
    .map(([name, key]) => [key, stored(name)]);
  return { images: image ? { [imageName(image)]: image } : {}, scaleFactors: Object.fromEntries(factors) };
}

/** VisiumV1, SlideSeq and STARmap. */
function fromCoordinates(context: Context, frame: RValue, cells: Axis, label: string): Placed {
  const table = tableOf(context, frame, cells, label);
  // Seurat leaves these columns as text when it takes the positions file's header for a spot.
  const numbers = (name: string) =>
    Float64Array.from(table.strings(name), (text) => (text ? Number(text) : Number.NaN));
  const pair = (...names: [string, string]) =>
    names.every((name) => table.has(name)) ? interleave(numbers(names[0]), numbers(names[1])) : undefined;
  const array = pair("row", "col");
  const pixel = pair("imagecol", "imagerow") ?? pair("x", "y");
  if (!pixel) throw notReadable("Its coordinates have no x and y.");
  return { platform: array ? "visium" : "other", pixel, array };
}

/** VisiumV2, and the FOV of Xenium and other imaging methods. */
function fromCentroids(slice: RValue, cells: Axis, label: string): Placed {
  const centroids = entriesOf(slice?.get("boundaries")).find(([, boundary]) => boundary?.get("coords"))?.[1];
  const names = textOf(centroids?.get("cells"));
  if (!names) throw notReadable("It has no centroids.");
  const stored = toEmbedding(centroids?.get("coords"), { length: names.length }, label);
  if (stored?.dims !== 2) throw inconsistent(`${label} does not have two coordinates for each cell`);
  const isVisium = slice?.get("scale.factors") !== undefined;
  // Before Seurat 5.4, x was the image's row.
  const isTurned = isVisium && textOf(slice?.get("coords_x_orientation"))?.[0] !== "horizontal";
  const rows = matchAll(cells, named(names), label);
  const [x, y] = (isTurned ? [1, 0] : [0, 1]).map((dim) =>
    Float64Array.from(rows, (row) => stored.values[2 * row + dim] ?? Number.NaN),
  );
  const pixel = interleave(x, y);
  if (!isVisium) return { platform: textOf(slice?.get("assay"))?.[0] === "Xenium" ? "xenium" : "other", pixel };
  const bins = binPositions(cells.names ?? [], pixel);
  return bins
    ? { platform: "visium-hd", pixel, array: bins }
    : { platform: "visium", pixel, array: recoverHexagons(pixel) };
}

export async function readImages(context: Context, images: RValue, table: Table<Cell>): Promise<DatasetInput> {
  const cells = named(table.strings("barcode"));
  const owners = new Int32Array(cells.length).fill(-1);
  const [pixel, array] = [0, 1].map(() => new Float64Array(2 * cells.length).fill(Number.NaN));
  const placed: { platform: Platform; hasGrid: boolean; section: [string, Section] }[] = [];
  await optionalParts(context, "images", entriesOf(images), (slice, label, name) => {
    const frame = slice?.get("coordinates");
    const own = frame ? fromCoordinates(context, frame, cells, label) : fromCentroids(slice, cells, label);
    const section = toSection(slice);
    // A cropped field of view repeats cells of the whole one.
    const members = indicesWhere(cells.length, (cell) => owners[cell] < 0 && !Number.isNaN(own.pixel[2 * cell]));
    if (members.length === 0) throw notReadable("It places no further cell of this assay.");
    for (const cell of members) {
      owners[cell] = placed.length;
      pixel.set(own.pixel.subarray(2 * cell, 2 * cell + 2), 2 * cell);
      if (own.array) array.set(own.array.subarray(2 * cell, 2 * cell + 2), 2 * cell);
    }
    if (own.platform === "visium" && !own.array) context.leaveOut(`the grid of ${label}`, "its spots lie on none");
    if (slice?.get("molecules", "names")) context.leaveOut(`${label}/molecules`, "single transcripts");
    placed.push({ platform: own.platform, hasGrid: own.array !== undefined, section: [name, section] });
  });
  if (placed.length === 0) return { cells: table };
  const spatial = {
    platform: placed.every(({ platform }) => platform === placed[0].platform) ? placed[0].platform : "other",
    pixel: new Embedding(pixel, 2),
    ...(placed.every((one) => one.hasGrid) && { array: new Embedding(array, 2) }),
  };
  return withSections(context, { cells: table, spatial, sections: placed.map((one) => one.section), owners });
}
