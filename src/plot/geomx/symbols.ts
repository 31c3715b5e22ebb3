// Regions as marks with a colour and a shape. They are few, so each is an element of its own.
import { range } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { optional, type Rules, text } from "../../data/options.ts";
import { drawingOrder, findColorings, oneColor } from "../coloring.ts";
import { type Legend, swatches } from "../draw/legend.ts";
import type { Frame } from "../draw/margins.ts";
import { element, escapeXml, type Markup, round } from "../draw/svg.ts";
import { cellGroups } from "../groups.ts";
import { type ColorOptions, colorRules, type PointOptions, pointRules } from "../options.ts";
import { MISSING_COLOR } from "../palette.ts";

export interface SymbolOptions extends ColorOptions, Pick<PointOptions, "pointSize"> {
  /** A column of the regions, or a gene. Default: one colour. */
  colorBy?: string;
  /** A column of up to eight labels. */
  shapeBy?: string;
}

export const symbolRules = {
  ...colorRules,
  pointSize: pointRules.pointSize,
  colorBy: optional(text()),
  shapeBy: optional(text()),
} satisfies Rules<SymbolOptions>;

/** Corners as x, y, x, y… around (0, 0), each of about the area of a circle of radius 1. The first shape is that circle. */
const POLYGONS = [
  [0, -1.4, 1.3, 0.9, -1.3, 0.9],
  [-0.88, -0.88, 0.88, -0.88, 0.88, 0.88, -0.88, 0.88],
  [
    -0.4, -1.25, 0.4, -1.25, 0.4, -0.4, 1.25, -0.4, 1.25, 0.4, 0.4, 0.4, 0.4, 1.25, -0.4, 1.25, -0.4, 0.4, -1.25, 0.4,
    -1.25, -0.4, -0.4, -0.4,
  ],
  [0, -1.45, 1.05, 0, 0, 1.45, -1.05, 0],
  [0, 1.4, 1.3, -0.9, -1.3, -0.9],
  [
    0, -1.55, 0.4, -0.55, 1.47, -0.48, 0.65, 0.21, 0.91, 1.25, 0, 0.68, -0.91, 1.25, -0.65, 0.21, -1.47, -0.48, -0.4,
    -0.55,
  ],
  [-1.15, -1.15, 1.15, 1.15, 1.15, -1.15, -1.15, 1.15],
];
export const MAX_SHAPES = POLYGONS.length + 1;
const LEGEND_COLOR = "#555555";

function symbol(shape: number, [x, y]: number[], radius: number, fill: string, name?: string): Markup {
  const title = name === undefined ? [] : [element("title", {}, escapeXml(name))];
  if (shape === 0) return element("circle", { cx: x, cy: y, r: radius, fill }, ...title);
  const points = POLYGONS[shape - 1].map((offset, at) => round((at % 2 ? y : x) + radius * offset)).join(" ");
  return element("polygon", { points, fill }, ...title);
}

export interface Symbols {
  legends: Legend[];
  /** Regions that have no place on the axes are left out. Each shows its name on hover. */
  draw(frame: Frame, x: ArrayLike<number>, y: ArrayLike<number>): Markup;
}

export async function regionSymbols(data: Dataset, options: SymbolOptions & { control: Control }): Promise<Symbols> {
  const { control, colorBy, shapeBy, pointSize, legend } = options;
  const [coloring] = colorBy === undefined ? [oneColor(data.nCells)] : await findColorings(data, [colorBy], options);
  const shapes = shapeBy === undefined ? undefined : cellGroups(control.step, data, shapeBy);
  if (shapes && shapes.names.length > MAX_SHAPES) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step} has ${MAX_SHAPES} shapes, but ${describe(shapeBy)} has ${shapes.names.length} labels. Show that column with colorBy.`,
    );
  }
  const entries = shapes?.names.map((name, shape) => ({
    name,
    mark: (x: number, y: number) => symbol(shape, [x, y], 3.8, LEGEND_COLOR),
  }));
  const order = drawingOrder(coloring, range(0, data.nCells));
  const names = data.cells.strings("barcode");
  return {
    legends: [...coloring.legends, ...(shapes && entries && legend !== false ? [swatches(shapes.label, entries)] : [])],
    draw(frame, x, y) {
      const radius = pointSize
        ? pointSize / 2
        : Math.max(1.5, Math.min(4, frame.width / (7 * Math.sqrt(order.length))));
      const marks = Array.from(order, (region) => {
        const at = [frame.x(x[region]), frame.y(y[region])];
        const fill = coloring.palette[coloring.codes[region]] ?? MISSING_COLOR;
        return at.every(Number.isFinite) && symbol(shapes?.codes[region] ?? 0, at, radius, fill, names[region]);
      });
      return element("g", { stroke: "#fff", "stroke-width": 0.4, "fill-opacity": 0.9 }, marks);
    },
  };
}
