import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { resolveOptions } from "../../data/options.ts";
import { Key, requireDataset } from "../../data/require.ts";
import type { Frame } from "../draw/margins.ts";
import { drawPoints, type Points } from "../draw/points.ts";
import { element, type Markup, round } from "../draw/svg.ts";
import type { Figure } from "../figure.ts";
import { findLattice } from "../lattice.ts";
import { drawMap, type View } from "../map.ts";
import { MISSING_COLOR } from "../palette.ts";
import { findSamples, type PlotSpatialOptions, sampleView, tissueRules } from "./spatial.ts";

const STEP = "plotSubspots";
/** Of a Visium spot's six triangles, these point along the array's rows, and the others against them. */
const FORWARD = [0, 2, 5];

/** One path for each colour, so that triangles of a colour leave no seam. `radius` reaches a corner. */
function drawTriangles(
  frame: Frame,
  points: Points,
  subspots: ArrayLike<number>,
  radius: number,
  angle: number,
): Markup {
  const { x, y, codes, palette, order, opacity } = points;
  const paths = new Map<number, string>();
  for (const point of order) {
    const first = FORWARD.includes(subspots[point]) ? angle : angle + Math.PI;
    const corners = [0, 1, 2].map((corner) => {
      const turn = first + (2 * Math.PI * corner) / 3;
      return `${round(frame.x(x[point] + radius * Math.cos(turn)))},${round(frame.y(y[point] + radius * Math.sin(turn)))}`;
    });
    paths.set(codes[point], `${paths.get(codes[point]) ?? ""}M${corners.join(" ")}z`);
  }
  const drawn = Array.from(paths, ([code, d]) => element("path", { d, fill: palette[code] ?? MISSING_COLOR }));
  return element("g", { "aria-label": "points", "fill-opacity": opacity !== 1 && opacity }, drawn);
}

/** What `enhanceSpots` gives: the six triangles of each Visium spot, or else squares. `colorBy` is "domain" by default. */
export async function plotSubspots(data: Dataset, options: PlotSpatialOptions = {}): Promise<Figure> {
  const settings = resolveOptions(STEP, options, tissueRules);
  requireDataset(STEP, data);
  const { spatial } = data;
  if (!spatial || !data.cells.has("subspot"))
    throw new CytosolError(
      "BAD_DATA",
      `${STEP} takes the Dataset that enhanceSpots gives. For spots, use plotSpatial.`,
    );
  const subspots = data.cells.numbers("subspot");
  const perSpot = 1 + Float64Array.from(subspots).reduce((most, subspot) => Math.max(most, subspot), 0);
  const [x, y] = [spatial.pixel.dimension(0), spatial.pixel.dimension(1)];

  const views = findSamples(data, spatial, settings.samples).map((sample): View => {
    const cells = sample.cells.filter((cell) => Number.isFinite(x[cell] + y[cell]));
    const view = sampleView(spatial, [x, y], { ...sample, cells }, settings);
    // The subspots' array positions are in steps of their spots, and so is this pitch.
    const lattice = findLattice({ ...spatial, platform: perSpot === 6 ? "visium" : "other" }, cells);
    if (!lattice) return view;
    const { pitch, angle } = lattice;
    const draw: View["draw"] = (frame, points) => {
      if (perSpot === 6) return drawTriangles(frame, points, subspots, pitch / 3, angle);
      const pointSize = frame.x(pitch / Math.sqrt(perSpot)) - frame.x(0);
      return drawPoints(frame, { ...points, shape: "square", angle, pointSize });
    };
    return { ...view, draw };
  });
  const colorBy = settings.colorBy ?? (data.cells.has(Key.domain) ? Key.domain : undefined);
  return drawMap(data, { noun: "Subspots in the tissue", x, y, views }, { ...settings, colorBy });
}
