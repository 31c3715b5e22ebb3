// obsm/spatial and uns/spatial, as scanpy, squidpy and cytosol write them.
import { isNumberArray, type NumberArray } from "../../data/arrays.ts";
import { Embedding } from "../../data/embedding.ts";
import { Factor } from "../../data/factor.ts";
import { listSome } from "../../data/format.ts";
import type { Metadata, MetadataValue, ShapedArray } from "../../data/metadata.ts";
import type { Platform, Section, TissueImage } from "../../data/spatial.ts";
import type { Table } from "../../data/table.ts";
import { isBinBarcode } from "../spellings.ts";

function isDict(value: MetadataValue): value is Metadata {
  const isPlain = typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
  return isPlain && !("shape" in value && "values" in value);
}

/** Matplotlib's rule: floats run from 0 to 1, and whole numbers to 255. */
function toBytes(values: NumberArray): Uint8Array {
  if (values instanceof Uint8Array) return values;
  let largest = 0;
  for (let at = 0; at < values.length; at++) if (values[at] > largest) largest = values[at];
  const isFloat = values instanceof Float32Array || values instanceof Float64Array;
  const scale = isFloat && largest <= 1 ? 255 : Math.min(1, 255 / largest);
  const pixels = new Uint8ClampedArray(values.length);
  for (let at = 0; at < values.length; at++) pixels[at] = values[at] * scale;
  return new Uint8Array(pixels.buffer);
}

function toImage(stored: MetadataValue): TissueImage | undefined {
  const { shape, values } = (stored ?? {}) as Partial<ShapedArray>;
  if (!Array.isArray(shape) || !isNumberArray(values) || shape.length > 3) return undefined;
  const [height, width, channels = 1] = shape;
  return [1, 3, 4].includes(channels) ? { width, height, channels, pixels: toBytes(values) } : undefined;
}

/** Separates the members of a dict that `convert` takes from the others. */
function sift<Taken>(dict: MetadataValue, convert: (value: MetadataValue) => Taken | undefined) {
  const entries = Object.entries(isDict(dict) ? dict : {}).map(([key, value]) => ({
    key,
    value,
    taken: convert(value),
  }));
  const others = entries.filter(({ taken }) => taken === undefined).map(({ key, value }) => [key, value]);
  return {
    taken: Object.fromEntries(
      entries.flatMap(({ key, taken }) => (taken === undefined ? [] : [[key, taken]])),
    ) as Record<string, Taken>,
    others: others.length > 0 ? (Object.fromEntries(others) as Metadata) : undefined,
  };
}

/** Writers from R make a number an array of one. */
function toFactor(value: MetadataValue): number | undefined {
  return typeof value === "number" ? value : isNumberArray(value) && value.length === 1 ? value[0] : undefined;
}

function toSection(stored: MetadataValue): Section | undefined {
  if (!isDict(stored) || !("images" in stored || "scalefactors" in stored)) return undefined;
  const { images: storedImages, scalefactors, metadata: own, ...rest } = stored;
  const [images, factors] = [sift(storedImages, toImage), sift(scalefactors, toFactor)];
  const metadata = {
    ...(isDict(own) ? own : own !== undefined && { metadata: own }),
    ...rest,
    ...(images.others && { images: images.others }),
    ...(factors.others && { scalefactors: factors.others }),
  };
  const section = { images: images.taken, scaleFactors: factors.taken };
  return own !== undefined || Object.keys(metadata).length > 0 ? { ...section, metadata } : section;
}

/** `others` is what uns/spatial has besides sections. */
export function toSections(stored: MetadataValue): { sections: Record<string, Section>; others: MetadataValue } {
  const { taken, others } = sift(stored, toSection);
  return { sections: taken, others: isDict(stored) ? others : stored };
}

/** Two numeric columns as points. */
export function pointsOf(table: Table, names: readonly string[]): Embedding | undefined {
  if (names.length !== 2 || !names.every((name) => table.has(name))) return undefined;
  // A positions file that was read with its header as a row leaves its numbers as text.
  const [first, second] = names.map((name) => {
    const column = table.column(name);
    return isNumberArray(column) ? column : table.strings(name).map((text) => Number(text || Number.NaN));
  });
  if (first.length > 0 && first.every(Number.isNaN)) return undefined;
  return new Embedding(
    Float64Array.from({ length: 2 * table.length }, (_, at) => (at % 2 ? second : first)[at >> 1]),
    2,
  );
}

export function guessPlatform(sections: Record<string, Section>, cells: Table, hasGrid: boolean): Platform {
  const has = (factor: string) => Object.values(sections).some(({ scaleFactors }) => factor in scaleFactors);
  if (has("bin_size_um") || (cells.length > 0 && isBinBarcode(String(cells.row(0).barcode)))) return "visium-hd";
  if (has("fiducial_diameter_fullres") || (hasGrid && cells.has("in_tissue"))) return "visium";
  return cells.has("control_codeword_counts") ? "xenium" : "other";
}

/** With several sections, `sample` must say which is a cell's. Other programs have that in a column of any name. */
export function withSamples(cells: Table, sections: Record<string, Section>, warn: (problem: string) => void): Table {
  const keys = Object.keys(sections);
  const namesSections = (name: string) => cells.strings(name).every((text) => Object.hasOwn(sections, text));
  if (keys.length < 2 || (cells.has("sample") && namesSections("sample"))) return cells;
  const found = cells.names.find((name) => !isNumberArray(cells.column(name)) && namesSections(name));
  if (found !== undefined && !cells.has("sample")) return cells.with({ sample: Factor.from(cells.strings(found)) });
  warn(
    `has the sections ${listSome(keys)}, but no column "sample" with those names. ` +
      `Set it ${found === undefined ? "" : `to the column "${found}" `}with withCellColumns, or images cannot be matched to cells.`,
  );
  return cells;
}
