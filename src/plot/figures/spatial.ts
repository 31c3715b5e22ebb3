import { type FloatArray, gather, indicesWhere, membersOf, range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { plural } from "../../data/format.ts";
import { nounTitle } from "../../data/noun.ts";
import { either, flag, number, oneOf, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import type { Section, Spatial } from "../../data/spatial.ts";
import { notFound } from "../../data/suggest.ts";
import type { Axis } from "../draw/axis.ts";
import type { Frame } from "../draw/margins.ts";
import type { PointShape } from "../draw/points.ts";
import { element, type Markup } from "../draw/svg.ts";
import { textAt } from "../draw/text.ts";
import { extent, formatNumber, type Interval, linearTicks } from "../draw/ticks.ts";
import type { Figure } from "../figure.ts";
import { cellGroups } from "../groups.ts";
import { findLattice } from "../lattice.ts";
import { drawMap, type MapOptions, mapRules, type View } from "../map.ts";
import { someOf } from "../options.ts";
import { chooseImage, drawImage } from "../tissue-image.ts";

export interface PlotSpatialOptions extends MapOptions {
  /** Which samples to show, a panel for each. Default: all. */
  samples?: string | readonly string[];
  /** The tissue image's name, such as "lowres", or `false` for none. Default: the sharpest, if there is one. */
  image?: string | boolean;
  /** From 0 to 1. Default 1. */
  imageOpacity?: number;
  /** Whether to show only the part of the image that has cells. Default true. */
  crop?: boolean;
  /** Default: hexagons for Visium, squares for Visium HD, and otherwise circles. */
  shape?: PointShape;
}

export const tissueRules = {
  ...mapRules,
  samples: optional(someOf(text())),
  image: either(text(), flag()).or(true),
  imageOpacity: number({ min: 0, max: 1 }).or(1),
  crop: flag().or(true),
  shape: optional(oneOf("hexagon", "square", "circle")),
} satisfies Rules<PlotSpatialOptions>;

interface Sample {
  name?: string;
  cells: Int32Array;
  section?: Section;
}

const STEP = "plotSpatial";
const SHAPES = { visium: "hexagon", "visium-hd": "square", xenium: "circle", other: "circle" } as const;
const VISIUM_PITCH_MICRONS = 100;

export function findSamples(data: Dataset, { sections }: Spatial, wanted?: PlotSpatialOptions["samples"]): Sample[] {
  const only = Object.keys(sections).length === 1 ? Object.entries(sections)[0] : undefined;
  const groups = data.cells.has("sample") ? cellGroups(STEP, data, "sample") : undefined;
  const names = groups?.names ?? (only ? [only[0]] : []);
  const members = groups ? membersOf(groups.codes, names.length) : [range(0, data.nCells)];
  // A lone section goes with a lone sample whatever their names, unless it is that of a sample filtered out.
  const isShared = members.length === 1 && !(groups && data.cells.factor("sample").levels.includes(only?.[0] ?? ""));
  const samples = members.map((cells, at) => ({
    name: members.length > 1 ? names[at] : undefined,
    cells,
    section: isShared && only ? only[1] : Object.hasOwn(sections, names[at]) ? sections[names[at]] : undefined,
  }));
  if (wanted === undefined) return samples;
  return [wanted].flat().map((name) => {
    if (!names.includes(name)) throw notFound("sample", name, names);
    return samples[names.indexOf(name)];
  });
}

function scaleBar(frame: Frame, pixelsPerMicron: number): Markup {
  const microns = linearTicks([0, frame.width / pixelsPerMicron], 10)[1];
  const [width, y] = [microns * pixelsPerMicron, frame.top + frame.height + 9];
  const label = microns >= 1000 ? `${formatNumber(microns / 1000)} mm` : `${formatNumber(microns)} µm`;
  return [element("rect", { x: frame.left, y: y - 1, width, height: 2 }), textAt(label, frame.left + width + 5, y)];
}

/** A sample's spots, its image, and the part of the plane that shows them, in the positions' units. */
export function layOutTissue(
  spatial: Spatial,
  positions: FloatArray[],
  sample: Sample,
  settings: PlotSpatialOptions = {},
) {
  const { image, crop = true, shape = SHAPES[spatial.platform] } = settings;
  const { cells, section } = sample;
  const [xs, ys] = positions.map((values) => extent(gather(values, cells)) ?? ([0, 1] as Interval));
  const size = Math.max(xs[1] - xs[0], ys[1] - ys[0]) || 1;
  const lattice = SHAPES[spatial.platform] === "circle" ? undefined : findLattice(spatial, cells);
  const area = (xs[1] - xs[0]) * (ys[1] - ys[0]) || (size * size) / cells.length;
  const spacing = Math.min(size / 30, Math.sqrt(area / cells.length));
  const diameter = lattice?.pitch ?? section?.scaleFactors.spot_diameter_fullres ?? 0.7 * spacing;
  const placed = image === false ? undefined : chooseImage(section, image === true ? undefined : image);

  const margin = 0.75 * diameter + (placed ? 0.03 : 0.005) * size;
  const cover = ([low, high]: Interval, pixels = 0): Interval =>
    placed && !crop
      ? [Math.min(0, low - margin), Math.max(pixels / placed.scale, high + margin)]
      : [low - margin, high + margin];
  return {
    xs: cover(xs, placed?.image.width),
    ys: cover(ys, placed?.image.height),
    shape,
    diameter,
    spacing,
    lattice,
    placed,
  };
}

export function sampleView(
  spatial: Spatial,
  positions: FloatArray[],
  sample: Sample,
  settings: PlotSpatialOptions,
): View {
  const { imageOpacity = 1 } = settings;
  const { name, cells, section } = sample;
  const { xs, ys, shape, diameter, spacing, lattice, placed } = layOutTissue(spatial, positions, sample, settings);
  const [[left, right], [top, bottom]] = [xs, ys];
  const x: Axis = { domain: [left, right], ticks: false };
  const y: Axis = { domain: [bottom, top], ticks: false };
  const zoom = (frame: Frame) => frame.width / (right - left);

  const byPitch = spatial.platform === "visium" && lattice?.isExact ? VISIUM_PITCH_MICRONS / lattice.pitch : undefined;
  const microns = spatial.platform === "xenium" ? 1 : (section?.scaleFactors.microns_per_pixel ?? byPitch);
  return {
    name,
    cells,
    chart: {
      x,
      y,
      bare: true,
      equal: true,
      below: microns ? 16 : 0,
      height: (width) => width * Math.min(1.5, (bottom - top) / (right - left)),
      under: (frame) => placed && drawImage(frame, { x, y }, placed, imageOpacity),
      over: (frame) => (microns ? scaleBar(frame, zoom(frame) / microns) : undefined),
    },
    look: (frame) => {
      const pixels = diameter * zoom(frame);
      // Tiles that are large enough to tell apart get a hair's gap.
      const own = lattice ? pixels * (pixels > 4 ? 0.93 : 1) : Math.max(pixels, 0.8);
      // A thin scatter of tiny bins would be invisible at its true size.
      const pointSize = Math.max(own, Math.min(2, 0.5 * spacing * zoom(frame)));
      return { shape, angle: lattice?.angle, pointSize };
    },
  };
}

/** Cells where they lie in the tissue, over its image if there is one. */
export async function plotSpatial(data: Dataset, options: PlotSpatialOptions = {}): Promise<Figure> {
  const settings = resolveOptions(STEP, options, tissueRules);
  requireDataset(STEP, data);
  const { spatial } = data;
  if (!spatial) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP} needs positions, and this Dataset has none. Read the folder that has the spatial files, or use plotEmbedding.`,
    );
  }
  const [x, y] = [spatial.pixel.dimension(0), spatial.pixel.dimension(1)];
  let unplaced = 0;
  const views = findSamples(data, spatial, settings.samples).map((sample) => {
    const cells = gather(
      sample.cells,
      indicesWhere(sample.cells.length, (at) => Number.isFinite(x[sample.cells[at]] + y[sample.cells[at]])),
    );
    unplaced += sample.cells.length - cells.length;
    return sampleView(spatial, [x, y], { ...sample, cells }, settings);
  });
  if (unplaced > 0) {
    settings.control.warn(
      `No position for ${plural(unplaced, "cell")}, left out. Check that the positions list every barcode.`,
    );
  }
  return drawMap(data, { noun: `${nounTitle(data)} in the tissue`, x, y, views }, settings);
}
