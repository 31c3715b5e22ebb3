// SpatialExperiment's positions and images.
import { isNumberArray } from "../../data/arrays.ts";
import type { Cell, DatasetInput } from "../../data/dataset-parts.ts";
import { Embedding } from "../../data/embedding.ts";
import type { Section, Spatial, TissueImage } from "../../data/spatial.ts";
import type { Table } from "../../data/table.ts";
import { toEmbedding } from "./annotations.ts";
import { tableOf } from "./axes.ts";
import { type Context, optionalPart } from "./context.ts";
import { binPositions } from "./grid.ts";
import { notReadable } from "./limits.ts";
import { describeMatrix } from "./matrices.ts";
import { interleave, withSections } from "./slide.ts";
import { entriesOf, numbersOf, type RObject, type RValue, textOf } from "./values.ts";

/** R's raster: colours such as "#RRGGBBAA", row by row from the top. */
function fromRaster(raster: RValue): TissueImage {
  const [height, width] = numbersOf(raster?.get("dim")) ?? [];
  const colors = textOf(raster);
  if (!colors || colors.length !== height * width) throw notReadable("The object has only its path or address.");
  const channels = colors.every((color) => color.length === 7) ? 3 : 4;
  const pixels = new Uint8Array(colors.length * channels);
  for (const [at, color] of colors.entries()) {
    const word = color.startsWith("#") ? Number.parseInt(color.slice(1).padEnd(8, "f"), 16) : 0;
    for (let channel = 0; channel < channels; channel++) pixels[at * channels + channel] = word >>> (24 - 8 * channel);
  }
  return { width, height, channels, pixels };
}

/** `imgData` has a row for each image of each sample. */
async function readSection(context: Context, imgData: RValue, sample: string): Promise<Section> {
  const [samples = [], ids = []] = ["sample_id", "image_id"].map((name) => textOf(imgData?.get("listData", name)));
  const factors = numbersOf(imgData?.get("listData", "scaleFactor"));
  const images: [string, TissueImage][] = [];
  const scaleFactors: [string, number][] = [];
  for (const [row, [, stored]] of entriesOf(imgData?.get("listData", "data")).entries()) {
    if (samples[row] !== sample) continue;
    const image = await optionalPart(context, `imgData/${sample}/${ids[row]}`, () => fromRaster(stored?.get("image")));
    if (image) images.push([ids[row], image]);
    if (factors && factors[row] > 0) scaleFactors.push([`tissue_${ids[row]}_scalef`, factors[row]]);
  }
  return { images: Object.fromEntries(images), scaleFactors: Object.fromEntries(scaleFactors) };
}

function readPixels(coordinates: RValue, nCells: number): Float64Array | undefined {
  const stored = toEmbedding(coordinates, { length: nCells }, "spatialCoords");
  if (!stored || stored.dims < 2) return undefined;
  const [first, second] = describeMatrix(coordinates, "spatialCoords").columnNames ?? [];
  const isTurned = /row|(^|[._])y($|[._])/i.test(first) && /col|(^|[._])x($|[._])/i.test(second);
  const [x, y] = (isTurned ? [1, 0] : [0, 1]).map((dim) => stored.dimension(dim));
  return interleave(x, y);
}

export async function readSlide(context: Context, experiment: RObject, given: Table<Cell>): Promise<DatasetInput> {
  const internal = experiment.get("int_colData", "listData");
  const coordinates = internal?.get("spatialCoords");
  const pixel =
    coordinates && (await optionalPart(context, "spatialCoords", () => readPixels(coordinates, given.length)));
  if (!pixel) return { cells: given };
  // Before 2022 the grid was in a table of its own.
  const older = tableOf(context, internal?.get("spatialData"), { length: given.length }, "spatialData");
  const cells = given.with<Cell>([...older.columns].filter(([name]) => !given.has(name)));
  const [rows, columns] = ["array_row", "array_col"].map((name) => cells.columns.get(name));
  const array = isNumberArray(rows) && isNumberArray(columns) ? interleave(rows, columns) : undefined;
  const areBins = array && binPositions(cells.strings("barcode"), pixel);
  const spatial: Omit<Spatial, "sections"> = {
    platform: areBins ? "visium-hd" : array ? "visium" : "other",
    pixel: new Embedding(pixel, 2),
    ...(array && { array: new Embedding(array, 2) }),
  };
  if (!cells.has("sample_id")) return { cells, spatial: { ...spatial, sections: {} } };
  const { codes, levels } = cells.factor("sample_id").withoutEmptyLevels();
  const sections: [string, Section][] = [];
  for (const sample of levels.map(String)) {
    sections.push([sample, await readSection(context, experiment.get("int_metadata", "imgData"), sample)]);
  }
  return withSections(context, { cells, spatial, sections, owners: codes });
}
