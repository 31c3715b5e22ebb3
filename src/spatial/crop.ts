import { indicesWhere } from "../data/arrays.ts";
import type { Control, ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import type { Embedding } from "../data/embedding.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, listSome } from "../data/format.ts";
import { either, listOf, oneOf, optional, Rule, type Rules, resolveOptions, text } from "../data/options.ts";
import { sampleColumn, splitBySample } from "../data/samples.ts";
import type { Section, Spatial } from "../data/spatial.ts";
import { notFound } from "../data/suggest.ts";
import { compute } from "../engine/compute.ts";
import { rangeOf } from "../engine/numerics/steps.ts";
import { requireSpatial } from "./graph/sites.ts";

type Pair = readonly [number, number];
type Units = "pixel" | "micron" | "array" | "lowres" | "hires";

export interface CropOptions extends ControlOptions {
  /** A rectangle's least and greatest x. Default: no limit. */
  x?: Pair;
  /** Likewise, with y growing downwards. */
  y?: Pair;
  /** In place of a rectangle: the [x, y] of three or more corners. */
  polygon?: readonly Pair[];
  /**
   * "pixel" (default) for those of `data.spatial.pixel`, "micron" from the image's corner, "lowres" or "hires" for pixels
   * of that image, or "array" with x the column and y the row.
   */
  units?: Units;
  /** Which samples to keep and crop. Needed where there are several, since each has a frame of its own. */
  samples?: string | readonly string[];
}

const isPair = (value: unknown, test: (item: number) => boolean) =>
  Array.isArray(value) && value.length === 2 && value.every((item) => typeof item === "number" && test(item));
const interval = () =>
  optional(
    new Rule<Pair>("[least, greatest]", (value) => isPair(value, () => (value as Pair)[0] <= (value as Pair)[1])),
  );

const rules = {
  x: interval(),
  y: interval(),
  polygon: optional(
    new Rule<readonly Pair[]>(
      "an array of three or more [x, y]",
      (value) => Array.isArray(value) && value.length >= 3 && value.every((corner) => isPair(corner, Number.isFinite)),
    ),
  ),
  units: oneOf("pixel", "micron", "array", "lowres", "hires").or("pixel"),
  samples: optional(either(text(), listOf(text()))),
} satisfies Rules<CropOptions>;

const EVERYWHERE: Pair = [-Infinity, Infinity];
const SCALE_FACTORS = { micron: "microns_per_pixel", lowres: "tissue_lowres_scalef", hires: "tissue_hires_scalef" };

function chooseSamples(data: Dataset, wanted: CropOptions["samples"]) {
  const samples = splitBySample("crop", data, sampleColumn(data, undefined));
  const names = samples.flatMap(({ name }) => name ?? []);
  if (wanted === undefined && samples.length > 1)
    throw new CytosolError(
      "AMBIGUOUS",
      `crop: the data has the samples ${listSome(names)}. Say which the region is in with the option samples.`,
    );
  if (wanted === undefined) return samples;
  return [...new Set([wanted].flat())].map((name) => {
    if (!names.includes(name)) throw notFound("sample", name, names);
    return samples[names.indexOf(name)];
  });
}

function sectionOf({ sections }: Spatial, sample: string | undefined): Section | undefined {
  if (sample !== undefined && Object.hasOwn(sections, sample)) return sections[sample];
  const all = Object.values(sections);
  return all.length === 1 ? all[0] : undefined;
}

/** The (x, y) of one sample's cells. */
function inUnits(spatial: Spatial, cells: Int32Array, sample: string | undefined, units: Units): Float64Array {
  const isMicrons = units === "micron" && spatial.platform === "xenium";
  const stated =
    units === "pixel" || units === "array" || isMicrons
      ? 1
      : sectionOf(spatial, sample)?.scaleFactors[SCALE_FACTORS[units]];
  const source: Embedding | undefined = units === "array" ? spatial.array : spatial.pixel;
  if (!stated || !source) {
    const lack = units === "array" ? "places on a capture grid" : `scale factor ${SCALE_FACTORS[units as "micron"]}`;
    throw new CytosolError(
      "BAD_DATA",
      `crop: units is ${describe(units)}, but the data has no ${lack}. Give the region in pixels.`,
    );
  }
  const first = units === "array" ? 1 : 0;
  const points = new Float64Array(2 * cells.length);
  for (let at = 0; at < cells.length; at++) {
    points[2 * at] = stated * source.values[2 * cells[at] + first];
    points[2 * at + 1] = stated * source.values[2 * cells[at] + 1 - first];
  }
  return points;
}

function inPolygon(control: Control, points: Float64Array, polygon: readonly Pair[]): Promise<Uint8Array> {
  return compute(control, async (scope) => {
    const inside = scope.zeros(Uint8Array, points.length / 2);
    const outline = { corners: scope.putAs(Float64Array, polygon.flat()), nCorners: polygon.length };
    await scope.parallel("pointsInPolygon", rangeOf(inside.length, 4 * polygon.length), {
      ...outline,
      points: scope.put(points),
      inside,
    });
    return scope.take(inside);
  });
}

function inRectangle(
  points: Float64Array,
  { x = EVERYWHERE, y = EVERYWHERE }: Pick<CropOptions, "x" | "y">,
): Uint8Array {
  const isWithin = (value: number, limits: Pair) => value >= limits[0] && value <= limits[1];
  return new Uint8Array(points.length / 2).map((_, at) =>
    Number(isWithin(points[2 * at], x) && isWithin(points[2 * at + 1], y)),
  );
}

function emptyRegion(points: Float64Array, units: Units): CytosolError {
  const span = (axis: number) => {
    const values = points.filter((value, at) => at % 2 === axis && Number.isFinite(value));
    return [
      Math.floor(values.reduce((a, b) => Math.min(a, b), Infinity)),
      Math.ceil(values.reduce((a, b) => Math.max(a, b), -Infinity)),
    ].join(" to ");
  };
  return new CytosolError(
    "BAD_DATA",
    `crop: no cell lies in the region. In ${units} units, x runs from ${span(0)} and y from ${span(1)}. Check the region and its units.`,
  );
}

/**
 * The cells whose centres lie in a rectangle or a polygon, or on its outline. Positions and images stay as they are, and
 * so stay aligned with each other and with the whole slide; plots show only the part that has cells.
 */
export async function crop(data: Dataset, options: CropOptions): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("crop", options ?? {}, rules);
  const { x, y, polygon, units } = settings;
  const spatial = requireSpatial("crop", data);
  if (Boolean(polygon) === Boolean(x ?? y))
    throw new CytosolError("BAD_OPTION", "crop needs one region: either x and y for a rectangle, or polygon.");

  const isKept = new Uint8Array(data.nCells);
  let points: Float64Array = new Float64Array(0);
  await control.each(chooseSamples(data, settings.samples), async ({ name, cells }) => {
    points = inUnits(spatial, cells, name, units);
    const inside = polygon ? await inPolygon(control, points, polygon) : inRectangle(points, settings);
    for (let at = 0; at < cells.length; at++) isKept[cells[at]] = inside[at];
  });
  const kept = indicesWhere(data.nCells, (cell) => isKept[cell]);
  if (kept.length === 0) throw emptyRegion(points, units);
  return data
    .selectCells(kept)
    .with({ history: data.history })
    .withStep("crop", { ...settings, polygon: polygon?.flat() });
}
